"""H: blur, then keep every `scale`-th pixel of the frame."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from redcli.arrays import Image, Planes
from redcli.degradation import psf as psfs
from redcli.degradation import spectra
from redcli.degradation.resampling import enlarge
from redcli.degradation.spectra import Shape, Spectrum

# Unseen pixels between the opposite margins, which meet because the FFT is periodic.
_GAP = 6


@dataclass(frozen=True, eq=False)
class Optics:
    """Everything that defines H but the picture's size."""

    psf: Image
    scale: int = 1
    grid: str = "center"
    boundary: str = "open"

    @cached_property
    def kernel(self) -> Image:
        return psfs.on_grid(self.psf, self.scale, self.grid)


def _mirrored(positions: Image, length: int) -> Image:
    folded = positions % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)


class Operator:
    """H for an observation of a given size, as FFTs on a periodic canvas that holds the frame.

    With an open boundary the unknown is the whole canvas, margin included. With the other two it
    is the frame alone.
    """

    def __init__(
        self, optics: Optics, seen: Shape, dtype: DTypeLike = np.float32, frame: Shape | None = None
    ) -> None:
        self.optics, self.seen, scale = optics, seen, optics.scale
        self.frame = frame or (seen[0] * scale, seen[1] * scale)
        periodic = optics.boundary == "periodic"
        # In small pixels, so that the canvas can be decimated too.
        reach = [0 if periodic else -(-(side // 2) // scale) for side in optics.kernel.shape]
        self.small: Shape = (self._side(seen[0], reach[0]), self._side(seen[1], reach[1]))
        self.canvas: Shape = (self.small[0] * scale, self.small[1] * scale)
        top, left = ((side - n) // 2 for side, n in zip(self.small, seen, strict=True))
        self.window = np.s_[..., top : top + seen[0], left : left + seen[1]]
        self._corner = (top * scale, left * scale)
        self.in_frame = np.s_[
            ...,
            top * scale : top * scale + self.frame[0],
            left * scale : left * scale + self.frame[1],
        ]
        start = psfs.phase(scale, optics.grid)
        self._sampled = np.s_[..., start::scale, start::scale]
        self.transfer = spectra.transfer(optics.kernel, self.canvas, dtype)

    def _side(self, seen: int, reach: int) -> int:
        if not reach:
            return seen
        return int(fft.next_fast_len(seen + 2 * reach + -(-_GAP // self.optics.scale), real=True))

    @property
    def margin(self) -> int:
        """The most unseen pixels in a line of the small canvas, both ends together."""
        return max(side - seen for side, seen in zip(self.small, self.seen, strict=True))

    @cached_property
    def conjugate(self) -> Spectrum:
        return self.transfer.conj()

    @cached_property
    def power(self) -> Spectrum:
        """The spectrum of HHᵀ on the small canvas."""
        return spectra.fold(np.abs(self.transfer) ** 2, self.canvas, self.optics.scale)

    def forward(self, x: Planes) -> Planes:
        if self.optics.boundary == "reflect":
            x = self._mirror(x)
        return spectra.filtered(x, self.transfer)[self._sampled][self.window]

    def adjoint(self, y: Planes) -> Planes:
        x = self.spread(self.embed(y), self.conjugate)
        return self._gather(x) if self.optics.boundary == "reflect" else x

    def embed(self, y: Planes) -> Planes:
        """An observation on the small canvas, with zeros around it."""
        small = np.zeros((len(y), *self.small), y.dtype)
        small[self.window] = y
        return small

    def spread(self, small: Planes, response: Spectrum) -> Planes:
        """Put the small canvas's pixels in their places on the large one, and filter."""
        if self.optics.scale > 1:
            large = np.zeros((len(small), *self.canvas), small.dtype)
            large[self._sampled] = small
            small = large
        return spectra.filtered(small, response)

    def crop(self, x: Planes) -> Planes:
        """The frame's part of an unknown."""
        return x if self.optics.boundary == "reflect" else x[self.in_frame]

    def extend(self, frame: Planes) -> Planes:
        """The unknown for a picture of the frame's size, mirrored into any margin."""
        return frame if self.optics.boundary == "reflect" else self._mirror(frame)

    def interpolate(self, y: Planes) -> Planes:
        """The observation itself as an unknown."""
        return self.extend(enlarge(y, self.optics.scale, self.optics.grid, axes=(1, 2)))

    def mirror_small(self, y: Planes) -> Planes:
        """An observation on the small canvas, mirrored into the margin and faded across the gap."""
        for axis, (seen, side) in enumerate(zip(self.seen, self.small, strict=True)):
            start = (side - seen) // 2
            beyond = np.arange(side - seen)
            share = np.sin(np.pi / 2 * (beyond + 0.5) / max(side - seen, 1)) ** 2
            lines = np.moveaxis(y, axis + 1, -1)
            after, before = (
                lines[..., _mirrored(seen + beyond, seen)],
                lines[..., _mirrored(beyond - len(beyond), seen)],
            )
            margin = after + share.astype(y.dtype) * (before - after)
            y = np.moveaxis(np.roll(np.concatenate([lines, margin], -1), start, -1), -1, axis + 1)
        return np.ascontiguousarray(y)

    def opened(self) -> "Operator":
        """The same operator with an open boundary in place of a reflecting one."""
        if self.optics.boundary != "reflect":
            return self
        return Operator(replace(self.optics, boundary="open"), self.seen, self.transfer.real.dtype)

    def _sources(self, axis: int) -> Image:
        return _mirrored(np.arange(self.canvas[axis]) - self._corner[axis], self.frame[axis])

    def _mirror(self, frame: Planes) -> Planes:
        return frame.take(self._sources(0), axis=1).take(self._sources(1), axis=2)

    def _gather(self, canvas: Planes) -> Planes:
        for axis in (0, 1):
            lines, start = np.moveaxis(canvas, axis + 1, 0), self._corner[axis]
            inside = lines[start : start + self.frame[axis]]
            for position, source in enumerate(self._sources(axis)):
                if position - start != source:
                    inside[source] += lines[position]
            canvas = np.moveaxis(inside, 0, axis + 1)
        return canvas
