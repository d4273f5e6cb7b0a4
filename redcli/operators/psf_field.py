"""A blur that varies across the frame: a PSF at each node of a grid, and blends between them."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from redcli.arrays import Array, Planes, Psf, Region, Shape
from redcli.operators import fourier
from redcli.operators.base import ForwardModel, Task
from redcli.operators.convolution import ConvolutionModel
from redcli.threads import in_order

_LOBES, _FAINTEST = 1.1, 0.01
_SLACK = 0.002  # Blending two PSFs fills in the zeros that each has alone.


@dataclass(frozen=True, eq=False)
class PsfField(ForwardModel):
    """y = Σ wₙ·(psfₙ ∗ x), where the weights wₙ are bilinear between the nodes.

    `psfs` is (down, across, rows, cols), with odd sides. Node (i, j) lies at pixel `origin` +
    `pitch`·(i, j) of a picture of `size`, and the nodes cover all of it.
    """

    psfs: Array
    pitch: int
    size: Shape

    @staticmethod
    def nodes(size: Shape, pitch: int) -> list[Array]:
        """The rows and the columns of the picture at which a field has its nodes."""
        counts = (math.ceil(side / pitch) + 1 for side in size)
        return [
            pitch * np.arange(count) - ((count - 1) * pitch - side) // 2
            for count, side in zip(counts, size, strict=True)
        ]

    @property
    def task(self) -> Task:
        return "deblurring"

    @property
    def halo(self) -> int:
        return ConvolutionModel(self.psfs[0, 0]).halo

    @property
    def central(self) -> Psf:
        return self.local_convolution((slice(0, self.size[0]), slice(0, self.size[1]))).psf

    def around_the_middle(self) -> list[ConvolutionModel]:
        """The blur in each of the frame's eight outer ninths."""
        down, across = (
            [slice(side * n // 3, side * (n + 1) // 3) for n in range(3)] for side in self.size
        )
        ninths = [self.local_convolution((rows, cols)) for rows in down for cols in across]
        return ninths[:4] + ninths[5:]

    def operator(self, region: Region) -> "VaryingConvolution":
        near, offsets = [], []
        for nodes, part in zip(self.nodes(self.size, self.pitch), region, strict=True):
            first = int((part.start - nodes[0]) // self.pitch)
            near.append(slice(first, int((part.stop - 1 - nodes[0]) // self.pitch) + 2))
            offsets.append(int(part.start - nodes[first]))
        rows, cols = (part.stop - part.start for part in region)
        psfs = self.psfs[near[0], near[1]]
        return VaryingConvolution(psfs, self.pitch, (offsets[0], offsets[1]), (rows, cols))

    def local_convolution(self, region: Region) -> ConvolutionModel:
        down, across = (
            np.maximum(1 - np.abs(nodes - (part.start + part.stop - 1) / 2) / self.pitch, 0)
            for nodes, part in zip(self.nodes(self.size, self.pitch), region, strict=True)
        )
        psf = np.einsum("i,j,ijrc->rc", down, across, self.psfs)
        # The lobes of interpolation cancel when smoothed, and a faint trail does not.
        smooth = ndimage.gaussian_filter(psf, 0.7, mode="constant")
        psf[(psf < 0) | (smooth < _FAINTEST * smooth.max())] = 0
        radius = np.abs(np.argwhere(psf) - np.array(psf.shape) // 2).max(0)
        rows, cols = (
            slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(psf.shape, radius, strict=True)
        )
        return ConvolutionModel(psf[rows, cols] / psf.sum())


class _Patch(NamedTuple):
    """The part of the frame that one node has a share in, on an FFT grid of `shape`."""

    rows: slice
    cols: slice
    weights: Array
    shape: fourier.Shape
    otf: Array

    def region(self, margin: int = 0) -> tuple[slice, ...]:
        return slice(None), *(slice(s.start, s.stop + 2 * margin) for s in (self.rows, self.cols))

    def filtered(self, planes: Planes, response: Array, margin: int = 0) -> Planes:
        """From the grid's corner, for the patch and `margin` on each side."""
        spectrum = fourier.transform(planes, self.shape)
        spectrum *= response
        rows, cols = (side + 2 * margin for side in self.weights.shape)
        return fourier.inverse_in_place(spectrum, self.shape)[:, :rows, :cols]


def _shares(count: int, pitch: int, offset: int, length: int) -> Iterator[tuple[int, slice, Array]]:
    """Along one axis: each node that has a share in the frame, where it has, and how much."""
    for node in range(count):
        at = node * pitch - offset
        span = slice(max(at - pitch + 1, 0), min(at + pitch, length))
        if span.start < span.stop:
            yield node, span, 1 - np.abs(np.arange(span.start, span.stop) - at) / pitch


class VaryingConvolution:
    """H by overlapping patches, one a node. The frame starts `offset` pixels after the first node.

    The unknown is the frame and a margin of the PSFs' radius.
    """

    def __init__(self, psfs: Array, pitch: int, offset: Shape, seen: Shape) -> None:
        self._seen, self._dtype = seen, psfs.dtype
        self._radius = radius = max(psfs.shape[2:]) // 2
        self._patches = []
        axes = (_shares(psfs.shape[n], pitch, offset[n], seen[n]) for n in (0, 1))
        for (i, rows, down), (j, cols, across) in itertools.product(*axes):
            weights = np.outer(down, across).astype(psfs.dtype)
            shape = tuple(int(fft.next_fast_len(n + 2 * radius, real=True)) for n in weights.shape)
            # Centred at -radius, it takes the unknown's corner to the frame's.
            shifted = np.pad(psfs[i, j], (0, 2 * radius))
            otf = fourier.otf(shifted, shape, psfs.dtype)
            self._patches.append(_Patch(rows, cols, weights, shape, otf))

    def _summed(self, part: Callable[[_Patch], Planes], like: Planes, margin: int = 0) -> Planes:
        total = np.zeros((len(like), *(side + 2 * margin for side in self._seen)), like.dtype)
        for patch, planes in zip(self._patches, in_order(part, self._patches), strict=True):
            total[patch.region(margin)] += planes
        return total

    def forward(self, x: Planes) -> Planes:
        def part(patch: _Patch) -> Planes:
            return patch.weights * patch.filtered(x[patch.region(self._radius)], patch.otf)

        return self._summed(part, x)

    def adjoint(self, y: Planes) -> Planes:
        def part(patch: _Patch) -> Planes:
            return patch.filtered(patch.weights * y[patch.region()], patch.otf.conj(), self._radius)

        return self._summed(part, y, self._radius)

    def precondition(self, y: Planes, damping: float) -> Planes:
        def part(patch: _Patch) -> Planes:
            root, response = np.sqrt(patch.weights), 1 / (np.abs(patch.otf) ** 2 + damping + _SLACK)
            return root * patch.filtered(root * y[patch.region()], response)

        return self._summed(part, y)

    def crop(self, x: Planes) -> Planes:
        radius = self._radius
        return x[:, radius : x.shape[1] - radius, radius : x.shape[2] - radius]

    def extend(self, frame: Planes) -> Planes:
        return np.pad(frame, [(0, 0), *[(self._radius,) * 2] * 2], "symmetric")

    @cached_property
    def squared_norm(self) -> float:
        """Schur's bound, with an allowance for negative lobes."""
        return _LOBES * float(self.adjoint(np.ones((1, *self._seen), self._dtype)).max())
