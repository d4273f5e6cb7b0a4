"""A small network that gives a few figures for each 8×8 cell: the judge and the noise meter."""

from collections.abc import Callable, Iterator
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from redcli.training import by_the_clock
from redcli.training.export import Graph, Ports, stored_weights
from redcli.training.network import LEAK

_CONTEXT = 21  # Cells a side over which features are pooled, to see what holds for a whole area.
_RATE, _FINE_TUNING_RATE = 3e-3, 1e-3


class CellNetwork(nn.Module):
    def __init__(self, planes: int, hints: int, outputs: int) -> None:
        super().__init__()
        self.ports = planes, hints, outputs
        self.stem = nn.ModuleList(
            [
                nn.Conv2d(planes, 16, 4, 2, 1),
                nn.Conv2d(16, 16, 3, 1, 1),
                nn.Conv2d(16, 32, 4, 2, 1),
                nn.Conv2d(32, 32, 3, 1, 1),
                nn.Conv2d(32, 40, 4, 2, 1),
            ]
        )
        self.hint = nn.Linear(hints, 32)
        self.blocks = nn.ModuleList(nn.Conv2d(40, 40, 3, 1, gap, gap) for gap in (1, 2, 3))
        self.context = nn.Conv2d(40, 40, 1)
        self.mix = nn.Conv2d(40, 40, 1)
        self.tail = nn.Conv2d(40, outputs, 1)
        for layer in self.stem:
            nn.init.kaiming_normal_(layer.weight, LEAK)

    def forward(self, planes: Tensor, hints: Tensor) -> Tensor:
        x = planes
        for index, layer in enumerate(self.stem):
            x = layer(x) + self.hint(hints)[:, :, None, None] if index == 2 else layer(x)
            x = functional.leaky_relu(x, LEAK)
        for block in self.blocks:
            x = x + functional.leaky_relu(block(x), LEAK)
        around = _pooled(_pooled(x, 2), 3)
        result: Tensor = self.tail(functional.leaky_relu(self.mix(x) + self.context(around), LEAK))
        return result

    def to_onnx(self) -> bytes:
        graph = Graph({name: w.numpy().copy() for name, w in self.state_dict().items()})
        x = "planes"

        def rectified(source: str) -> str:
            return graph.add("LeakyRelu", source, alpha=LEAK)

        for index, layer in enumerate(self.stem):
            x = graph.conv(f"stem.{index}", x, layer.stride[0], pad=1)
            if index == 2:
                x = graph.add("Add", x, graph.per_channel(graph.linear("hint", "hints")))
            x = rectified(x)
        for index, block in enumerate(self.blocks):
            gap = block.dilation[0]
            x = graph.add("Add", x, rectified(graph.conv(f"blocks.{index}", x, pad=gap, gap=gap)))
        around, half = x, _CONTEXT // 2
        for window, pads in (([_CONTEXT, 1], [half, 0] * 2), ([1, _CONTEXT], [0, half] * 2)):
            around = graph.add("AveragePool", around, kernel_shape=window, pads=pads)
        mixed = graph.add("Add", graph.conv("mix", x), graph.conv("context", around))
        graph.conv("tail", rectified(mixed))
        planes, hints, outputs = self.ports
        inputs: Ports = {"planes": [1, planes, "rows", "cols"], "hints": [1, hints]}
        return graph.serialised(inputs, {"cells": [1, outputs, "down", "across"]})


def _pooled(x: Tensor, axis: int) -> Tensor:
    """The mean over the part of each window that is inside, as a matrix product."""
    places = torch.arange(x.shape[axis])
    near = ((places[:, None] - places).abs() <= _CONTEXT // 2).float()
    return (x.movedim(axis, -1) @ (near / near.sum(0))).movedim(-1, axis)


def fit(
    network: CellNetwork,
    loss: Callable[[], Tensor],
    minutes: float,
    output: Path,
    start: Path | None = None,
) -> Iterator[float]:
    """Train by the clock, more gently if from a `start`. Yields the mean loss."""
    if start:
        network.load_state_dict(stored_weights(onnx.load(start)))
    rate = _FINE_TUNING_RATE if start else _RATE
    return by_the_clock.fit(network, loss, network.to_onnx, rate, minutes, output)
