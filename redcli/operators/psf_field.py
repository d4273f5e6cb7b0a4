"""A blur that varies across the frame: a PSF at each node of a grid, and blends between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from redcli.arrays import Array, Planes, Psf, Region, Shape
from redcli.operators import fourier
from redcli.operators.convolution import ConvolutionModel

_LOBES, _FAINTEST = 1.1, 0.01
_SLACK = 0.002  # Blending two PSFs fills in the zeros that each has alone.


@dataclass(frozen=True, eq=False)
class PsfField:
    """y = Σ wₙ·(psfₙ ∗ x), where the weights wₙ are bilinear between the nodes.

    `psfs` is (down, across, rows, cols), with odd sides. Node (i, j) lies at pixel `origin` +
    `pitch`·(i, j) of a picture of `size`, and the nodes cover all of it.
    """

    psfs: Array
    pitch: int
    size: Shape
    scale, grid, boundary = 1, "center", "open"

    @staticmethod
    def nodes(size: Shape, pitch: int) -> list[Array]:
        """The rows and the columns of the picture at which a field has its nodes."""
        counts = (math.ceil(side / pitch) + 1 for side in size)
        return [
            pitch * np.arange(count) - ((count - 1) * pitch - side) // 2
            for count, side in zip(counts, size, strict=True)
        ]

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

    def opened(self) -> "PsfField":
        return self


class VaryingConvolution:
    """H by overlapping patches, one a node. The frame starts `offset` pixels after the first node.

    The unknown is the frame and a margin of the PSFs' radius.
    """

    def __init__(self, psfs: Array, pitch: int, offset: Shape, seen: Shape) -> None:
        self._pitch, self._counts, self._radius = pitch, psfs.shape[:2], max(psfs.shape[2:]) // 2
        self._side = side = int(fft.next_fast_len(2 * (pitch + self._radius), real=True))
        self._canvas = tuple((count - 1) * pitch + side for count in self._counts)
        (top, left), (rows, cols) = (at + side // 2 for at in offset), seen
        self._seen = seen
        self._frame, self._unknown = (
            np.s_[:, top - more : top + rows + more, left - more : left + cols + more]
            for more in (0, self._radius)
        )
        self._otfs = np.array(
            [[fourier.otf(psf, (side, side), psfs.dtype) for psf in row] for row in psfs]
        )
        line = np.maximum(1 - np.abs(np.arange(side) - side // 2) / pitch, 0)
        self._hat = np.outer(line, line).astype(psfs.dtype)

    def _placed(self, planes: Planes, where: tuple[slice, ...]) -> Planes:
        canvas = np.zeros((len(planes), *self._canvas), planes.dtype)
        canvas[where] = planes
        return canvas

    def _patchwise(
        self, canvas: Planes, before: Array | None, responses: Array, after: Array | None
    ) -> Planes:
        """Σ after·(response ∗ (before·patch)), a row of nodes at a time to bound the memory."""
        pitch, side, total = self._pitch, self._side, np.zeros_like(canvas)
        patches = sliding_window_view(canvas, (side, side), (1, 2))[:, ::pitch, ::pitch]
        for row, response in enumerate(responses):
            strip = patches[:, row] if before is None else patches[:, row] * before
            strip = fourier.filtered(strip, response)
            if after is not None:
                strip *= after
            for col in range(len(response)):
                total[:, row * pitch : row * pitch + side, col * pitch : col * pitch + side] += (
                    strip[:, col]
                )
        return total

    def forward(self, x: Planes) -> Planes:
        return self._patchwise(self._placed(x, self._unknown), None, self._otfs, self._hat)[
            self._frame
        ]

    def adjoint(self, y: Planes) -> Planes:
        canvas = self._placed(y, self._frame)
        return self._patchwise(canvas, self._hat, self._otfs.conj(), None)[self._unknown]

    def precondition(self, y: Planes, damping: float) -> Planes:
        root, responses = np.sqrt(self._hat), 1 / (np.abs(self._otfs) ** 2 + damping + _SLACK)
        return self._patchwise(self._placed(y, self._frame), root, responses, root)[self._frame]

    def crop(self, x: Planes) -> Planes:
        radius = self._radius
        return x[:, radius : x.shape[1] - radius, radius : x.shape[2] - radius]

    def extend(self, frame: Planes) -> Planes:
        return np.pad(frame, [(0, 0), *[(self._radius,) * 2] * 2], "symmetric")

    @cached_property
    def squared_norm(self) -> float:
        """Schur's bound, with an allowance for negative lobes."""
        return _LOBES * float(self.adjoint(np.ones((1, *self._seen), self._hat.dtype)).max())
