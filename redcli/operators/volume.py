"""The forward model of a z-stack: convolution in three axes, on a canvas with a margin."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from redcli.arrays import Array, Psf, Region
from redcli.operators.base import ForwardModel, Task
from redcli.operators.psf import light_extent
from redcli.threads import thread_count

VolumeShape = tuple[int, ...]
"""(z, rows, cols)"""

_AXES = (-3, -2, -1)

# Of the room for all that a PSF carries in. Opposite faces then share their faintest light.
_SHARED_MARGIN = 0.75
_OVERLAPS = (16, 32)  # Of tiles: the least and the most. More hides seams better.


@dataclass(frozen=True, eq=False)
class VolumeModel(ForwardModel):
    """y = psf ∗ x, for one channel of a z-stack. The PSF is (z, rows, cols)."""

    psf: Psf
    boundary: str = "open"
    tile_limit = 24_000_000

    @property
    def task(self) -> Task:
        return "volume"

    @property
    def axes(self) -> int:
        return 3

    @property
    def overlaps(self) -> tuple[int, ...]:
        return tuple(int(np.clip(math.ceil(n / 2), *_OVERLAPS)) for n in light_extent(self.psf))

    @property
    def margins(self) -> tuple[int, ...]:
        return tuple(math.ceil(_SHARED_MARGIN * side) for side in self.psf.shape)

    def operator(self, region: Region) -> "VolumeConvolution":
        seen = tuple(side.stop - side.start for side in region)
        return VolumeConvolution(self.psf, seen, self.boundary == "periodic", margin=_SHARED_MARGIN)

    def opened(self) -> "VolumeModel":
        return replace(self, boundary="open")


def canvas_for(seen: VolumeShape, psf: VolumeShape, margin: float = 1.0) -> VolumeShape:
    """With a `margin` of 1, room for all that the PSF carries into the stack from beyond it."""
    sides = (n + math.ceil(margin * (k // 2 * 2)) for n, k in zip(seen, psf, strict=True))
    return tuple(int(fft.next_fast_len(side, real=True)) for side in sides)


class VolumeConvolution:
    """H for a stack of the shape `seen`. The unknown is the whole canvas, (1, z, rows, cols).

    A `periodic` stack is its own canvas.
    """

    def __init__(
        self,
        psf: Array,
        seen: VolumeShape,
        periodic: bool = False,
        dtype: DTypeLike = np.float32,
        margin: float = 1.0,
    ) -> None:
        self.canvas = seen if periodic else canvas_for(seen, psf.shape, margin)
        self._pads = [
            ((side - n) // 2, (side - n + 1) // 2)
            for side, n in zip(self.canvas, seen, strict=True)
        ]
        self.window = self.around(0)
        placed = np.zeros(self.canvas, dtype)
        places = [
            (np.arange(n) - n // 2) % side for n, side in zip(psf.shape, self.canvas, strict=True)
        ]
        np.add.at(placed, np.ix_(*places), psf)
        self.otf = self.transform(placed)
        self.power = np.abs(self.otf) ** 2
        self.squared_norm = float(self.power.max())

    def around(self, depth: int) -> tuple[slice, ...]:
        """The frame and so many voxels of its margin, as an index of an unknown."""
        sides = zip(self._pads, self.canvas, strict=True)
        inside = (slice(max(a - depth, 0), side - max(b - depth, 0)) for (a, b), side in sides)
        return slice(None), *inside

    def transform(self, x: Array) -> Array:
        return np.asarray(fft.rfftn(x, axes=_AXES, workers=thread_count()))

    def inverse(self, spectrum: Array) -> Array:
        """It overwrites `spectrum`."""
        workers = thread_count()
        spectrum = fft.ifftn(spectrum, axes=_AXES[:2], workers=workers, overwrite_x=True)
        return np.asarray(fft.irfft(spectrum, self.canvas[2], workers=workers, overwrite_x=True))

    def filtered(self, x: Array, response: Array) -> Array:
        spectrum = self.transform(x)
        spectrum *= response
        return self.inverse(spectrum)

    def forward(self, x: Array) -> Array:
        return self.crop(self.filtered(x, self.otf))

    def adjoint(self, y: Array) -> Array:
        return self.filtered(self._embed(y), self.otf.conj())

    def precondition(self, y: Array, damping: float) -> Array:
        return self.crop(self.filtered(self._embed(y), 1 / (self.power + damping)))

    def crop(self, x: Array) -> Array:
        return x[self.window]

    def extend(self, frame: Array) -> Array:
        return np.pad(frame, [(0, 0), *self._pads], "symmetric")

    def _embed(self, y: Array) -> Array:
        return np.pad(y, [(0, 0), *self._pads])

    def laplacian(self) -> Array:
        """The spectrum of ∇ᵀ∇ on the canvas."""
        depth, rows, cols = self.canvas
        grids = np.ix_(fft.fftfreq(depth), fft.fftfreq(rows), fft.rfftfreq(cols))
        down, along, across = ((2 - 2 * np.cos(2 * np.pi * f)).astype(np.float32) for f in grids)
        return np.asarray(down + along + across)
