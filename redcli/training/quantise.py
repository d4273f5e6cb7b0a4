"""The int8 copy of a network for deblurring: `python -m redcli.training.quantise`."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click
import numpy as np
import onnx
import torch
from onnxruntime import quantization
from torch import Tensor

from redcli.arrays import Array
from redcli.denoisers.unet import INT8_RANGE, int8_path
from redcli.training import export, runs
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.examples import Examples
from redcli.training.network import UNet, widths_of

_BATCHES, _STEPS = 12, 3
_PERCENTILE = 99.997  # Features at edges are rare and large, and clipping a few errs less.


class _Calibration(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, inputs: Iterator[dict[str, Array]]) -> None:
        self._inputs = inputs

    def get_next(self) -> dict[str, Array] | None:
        return next(self._inputs, None)


@torch.no_grad()
def solver_inputs(source: Path, corpus: Corpus) -> list[dict[str, Array]]:
    """What the network is shown in the early steps of simulated restorations."""
    weights, inputs = export.read_weights(source), []
    network = UNet(weights["head.weight"].shape[1], widths_of(weights))
    network.adopt(weights)

    def forward(images: Tensor, hints: Tensor) -> Tensor:
        for image, hint in zip(images.numpy(), hints.numpy(), strict=True):
            if np.ptp(image) <= INT8_RANGE:
                inputs.append({"image": image[None] - image.mean(), "hints": hint[None]})
        return network.forward(images, hints)

    rng, cpu = np.random.default_rng(0), torch.device("cpu")
    for _ in range(_BATCHES):
        with closing(Examples(corpus, rng, network.channels, "deblurring", cpu)) as examples:
            assert examples.runs
            batch = examples.runs.draw()
        for step in range(_STEPS):
            iterate = runs.data_step(batch, network.schedule)
            batch = batch.moved_to(runs.denoise(forward, *iterate, step))
    return inputs


def quantise(source: Path, inputs: list[dict[str, Array]]) -> None:
    """Only the inner convolutions: rounding the sums between them too would double the error.

    Weights have 7 bits. With 8, sums of two products saturate on processors without VNNI.
    """
    model = onnx.load(source)
    for node in model.graph.node:
        node.name = node.output[0]
    convolutions = [node.name for node in model.graph.node if node.op_type == "Conv"]
    quantization.quantize_static(
        model,
        int8_path(source),
        _Calibration(iter(inputs)),
        quant_format=quantization.QuantFormat.QOperator,
        op_types_to_quantize=["Conv"],
        nodes_to_quantize=convolutions[1:-1],
        per_channel=True,
        reduce_range=True,
        activation_type=quantization.QuantType.QUInt8,
        calibrate_method=quantization.CalibrationMethod.Percentile,
        extra_options={"CalibPercentile": _PERCENTILE},
    )


@click.command()
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("network", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(pictures: Path, network: Path) -> None:
    """Write the int8 copy of NETWORK beside it, calibrated on the folder PICTURES."""
    corpus = Corpus(read_pictures(split_folder(pictures)[0]), np.random.default_rng(0))
    quantise(network, solver_inputs(network, corpus))


if __name__ == "__main__":
    main()
