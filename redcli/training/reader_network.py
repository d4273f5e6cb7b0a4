"""The blur reader: a U-net that sees a shot beside a guess at the sharp picture."""

import io
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from redcli.estimation.reader import FIGURES, GUIDES
from redcli.training.network import LEAK, has_bfloat16
from redcli.training.shots.spectra import luma

_WIDTHS = (32, 64, 96, 96)
_BLOCKS_DOWN, _BLOCKS_UP = (2, 1, 2, 1), (2, 1, 0, 1)
_SUMMARY = 64
_CONTEXT = 13  # Of the coarsest level's cells a side, over which the blur is summed up.
_UNIT = 0.08  # A usual step between pixels.


def _rectified(features: Tensor) -> Tensor:
    return functional.leaky_relu(features, LEAK)


def _enlarged(cells: Tensor, factor: int) -> Tensor:
    return functional.interpolate(cells, scale_factor=float(factor), mode="bilinear")


def _local_mean(planes: Tensor, side: int) -> Tensor:
    for window, pads in (((side, 1), (side // 2, 0)), ((1, side), (0, side // 2))):
        planes = functional.avg_pool2d(planes, window, 1, pads, count_include_pad=False)
    return planes


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.first.weight.data *= 2
        self.second.weight.data *= 0.5

    def forward(self, features: Tensor, gain: Tensor | None = None) -> Tensor:
        inner = _rectified(self.first(features))
        return features + self.second(inner if gain is None else inner * gain)


class _Summary(nn.Module):
    """Features without their contrast, which comes in separately as a logarithm."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.shape = nn.Conv2d(width, _SUMMARY, 1)
        self.contrast = nn.Conv2d(1, _SUMMARY, 1, bias=False)
        self.contrast.weight.data *= 0.2

    def forward(self, features: Tensor) -> Tensor:
        features = features.float()
        size = ((features * features).mean(1, keepdim=True) + 1e-4).sqrt()
        return _rectified(self.shape(features / size) + self.contrast(size.log()))


class Reader(nn.Module):
    """Four levels, from a half to a sixteenth of the picture's size.

    `estimation.reader` describes its inputs and outputs.
    """

    def __init__(self) -> None:
        super().__init__()
        steps = list(pairwise(_WIDTHS))
        self.head = nn.Conv2d(7, _WIDTHS[0], 6, 2, 2, bias=False)
        self.role = nn.Linear(len(GUIDES), _WIDTHS[0] + _SUMMARY, bias=False)
        self.role.weight.data *= 0.1
        self.encoder, self.decoder = (
            nn.ModuleList(
                nn.ModuleList(_Block(width) for _ in range(count))
                for width, count in zip(_WIDTHS, counts, strict=True)
            )
            for counts in (_BLOCKS_DOWN, _BLOCKS_UP)
        )
        self.down = nn.ModuleList(nn.Conv2d(a, b, 2, 2, bias=False) for a, b in steps)
        self.up = nn.ModuleList(nn.Conv2d(b, 4 * a, 1, bias=False) for a, b in steps)
        self.coarse_summary, self.cell_summary = _Summary(_WIDTHS[3]), _Summary(_WIDTHS[2])
        self.context = nn.Conv2d(2 * _SUMMARY, _SUMMARY, 1)
        self.gains = nn.ModuleDict(
            {
                str(n): nn.Conv2d(_SUMMARY, w, 1)
                for n, w in enumerate(_WIDTHS[1:])
                if _BLOCKS_UP[n + 1]
            }
        )
        self.mix = nn.Conv2d(2 * _SUMMARY, 96, 1)
        self.fine_summary = nn.Sequential(
            *(nn.Conv2d(_WIDTHS[0], 32, 1), nn.LeakyReLU(LEAK), nn.AvgPool2d(4)),
            *(nn.Conv2d(32, 32, 3, padding=1), nn.LeakyReLU(LEAK), nn.Conv2d(32, 96, 1)),
        )
        self.cells = nn.Conv2d(96, len(FIGURES) + 1, 1)
        self.tail = nn.Conv2d(_WIDTHS[0], 4 * 3, 3, padding=1, bias=False)
        for layer in (self.tail, self.cells, *self.gains.values()):
            layer.weight.data *= 0.1
        for layer in self.down:
            layer.weight.data *= 1.7

    def _body(self, features: Tensor, role: Tensor) -> tuple[Tensor, Tensor]:
        skipped = []
        for level, blocks in enumerate(self.encoder):
            features = self.down[level - 1](features) if level else features
            for block in blocks:
                features = block(features)
            skipped.append(features)
        local = self.coarse_summary(features)
        both = torch.cat([local, _local_mean(local, _CONTEXT)], 1)
        context = _rectified(self.context(both) + role)
        for level in (3, 2, 1, 0):
            if level < 3:
                features = skipped[level] + functional.pixel_shuffle(self.up[level](features), 2)
            name = str(level - 1)
            gain = 1 + self.gains[name](context) if name in self.gains else None
            if gain is not None and level < 3:
                gain = _enlarged(gain, 2 ** (3 - level)).to(features.dtype)
            for block in self.decoder[level]:
                features = block(features, gain)
            if level == 2:
                both = torch.cat([self.cell_summary(features), _enlarged(context, 2)], 1)
        return features, _rectified(self.mix(both)) + self.fine_summary(features)

    def forward(self, shot: Tensor, guide: Tensor, role: Tensor) -> tuple[Tensor, Tensor]:
        ground = _enlarged(functional.avg_pool2d(shot, 8), 8)
        planes = torch.cat([shot - ground, guide - shot, _UNIT * (luma(ground) - 0.5)], 1) / _UNIT
        first, later = self.role(role)[:, :, None, None].split([_WIDTHS[0], _SUMMARY], 1)
        quick = torch.is_grad_enabled() and has_bfloat16(shot.device)
        with torch.autocast(shot.device.type, torch.bfloat16, enabled=quick):
            features = self.head(planes.contiguous(memory_format=torch.channels_last))
            features, cells = self._body(features + first.to(features.dtype), later)
            changes = functional.pixel_shuffle(self.tail(features), 2)
        changes, cells = _UNIT * changes.float(), self.cells(cells.float())
        taken = torch.sigmoid(_enlarged(cells[:, -1:], 8) + 1)
        return shot + taken * (guide - shot) + changes, cells[:, :-1]

    def to_onnx(self) -> bytes:
        """The weights are stored as float16, and widened when the file is opened."""
        import onnx

        shot, sizes = torch.zeros(1, 3, 32, 32), {2: "rows", 3: "cols"}
        inputs = shot, shot.clone(), torch.zeros(1, len(GUIDES))
        with warnings.catch_warnings(action="ignore"), torch.no_grad():
            torch.onnx.export(
                self,
                inputs,
                saved := io.BytesIO(),
                input_names=["shot", "guide", "role"],
                output_names=["picture", "cells"],
                dynamic_axes={"shot": sizes, "guide": sizes},
                opset_version=17,
                do_constant_folding=False,
                dynamo=False,
            )
        model = onnx.load_from_string(saved.getvalue())
        for weight in model.graph.initializer:
            name, values = weight.name, onnx.numpy_helper.to_array(weight).astype(np.float16)
            weight.CopyFrom(onnx.numpy_helper.from_array(values, f"half.{name}"))
            cast = onnx.helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
        for node in model.graph.node:
            node.ClearField("doc_string")  # It would hold this machine's paths.
        return bytes(model.SerializeToString())

    def adopt(self, path: Path) -> None:
        """Take the weights of a file that `to_onnx` wrote."""
        import onnx

        from redcli.training.export import stored_weights

        weights = stored_weights(onnx.load(path))
        self.load_state_dict({name.removeprefix("half."): w for name, w in weights.items()})
