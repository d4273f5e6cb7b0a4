"""The table of operators that every test of the protocols runs over."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.operators.base import ForwardModel
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.mosaic import Mosaic
from redcli.operators.psf import from_spec
from redcli.operators.psf_field import PsfField
from redcli.operators.volume import VolumeConvolution
from redcli.restore.choices import BOUNDARIES, GRIDS

LOPSIDED = np.array([[0, 1, 0, 0], [2, 4, 1, 1], [0, 3, 0, 0]]) / 12


class Blended:
    """A weighted sum of convolutions in any number of axes, with darkness outside the frame."""

    squared_norm = 2.0

    def __init__(self, kernels, weights):
        self._terms = [
            (k[None].astype(np.float32), w) for k, w in zip(kernels, weights, strict=True)
        ]

    def forward(self, x):
        return sum(w * ndimage.convolve(x, k, mode="constant") for k, w in self._terms)

    def adjoint(self, y):
        return sum(ndimage.correlate(w * y, k, mode="constant") for k, w in self._terms)

    def crop(self, x):
        return x

    def extend(self, frame):
        return frame

    def precondition(self, y, damping):
        return y / (1 + damping)


@dataclass(frozen=True)
class VaryingBlur(ForwardModel):
    """A whole forward model in a few lines: a stroke that turns from left to right."""

    width: int
    task, halo = "deblurring", 8
    kernels = tuple(
        np.pad(k, [((7 - n) // 2,) for n in k.shape])
        for k in (from_spec("motion:7,0"), from_spec("motion:7,90"))
    )

    def _share(self, cols):
        return np.arange(cols.start, cols.stop, dtype=np.float32) / self.width

    def operator(self, region):
        share = self._share(region[1])
        return Blended(self.kernels, (1 - share, share))

    def local_convolution(self, region):
        share = float(self._share(region[1]).mean())
        return ConvolutionModel((1 - share) * self.kernels[0] + share * self.kernels[1])


def _convolution(scale, grid, boundary):
    return Convolution(ConvolutionModel(LOPSIDED, scale, grid, boundary), (4, 5), np.float64), (
        4,
        5,
    )


_PSFS = np.random.default_rng(0).dirichlet(np.ones(9), (3, 3)).reshape(3, 3, 3, 3)
_FIELD = PsfField(_PSFS, 8, (14, 16))

OPERATORS = {
    **{
        f"convolution x{scale} {grid} {boundary}": _convolution(scale, grid, boundary)
        for scale in (1, 2, 3)
        for grid in GRIDS[: 1 + (scale > 1)]
        for boundary in BOUNDARIES
    },
    "varying": (VaryingBlur(9).operator((slice(0, 8), slice(0, 9))), (8, 9)),
    "volume": (
        VolumeConvolution(
            np.stack([LOPSIDED, 2 * LOPSIDED[::-1]]) / 3, (2, 3, 2), dtype=np.float64
        ),
        (2, 3, 2),
    ),
    "field": (_FIELD.operator((slice(3, 10), slice(7, 15))), (7, 8)),
    "mosaic": (Mosaic("GRBG").operator((slice(1, 4), slice(0, 4))), (3, 4)),
    "three axes": (Blended([np.arange(27.0).reshape(3, 3, 3) / 351], [1.0]), (3, 4, 5)),
}
"""Each operator, with the spatial shape of its observation. A new one is one more line here."""
