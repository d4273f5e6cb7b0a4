"""The shift-invariant forward model: blur by one PSF, then keep every `scale`-th pixel."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from redcli.arrays import Array, Image, Planes, Psf, Region, Shape, Spectrum
from redcli.operators import fourier
from redcli.operators import psf as psfs
from redcli.operators.base import ForwardModel, Task
from redcli.operators.resampling import enlarge

# Unseen pixels between the opposite margins, which meet because the FFT is periodic.
_GAP = 6
# Tiles overlap by this many PSF widths: more hides their seams better and costs time.
_HALO_PER_PSF = 1.25


@dataclass(frozen=True, eq=False)
class ConvolutionModel(ForwardModel):
    """y = (psf ∗ x) sampled at every `scale` pixels. The PSF is in the pixels of x."""

    psf: Psf
    scale: int = 1
    grid: str = "center"
    boundary: str = "open"

    @cached_property
    def kernel(self) -> Psf:
        """The PSF, moved to where the grid samples it."""
        return psfs.on_grid(self.psf, self.scale, self.grid)

    @property
    def task(self) -> Task:
        return "enlarging" if self.scale > 1 else "deblurring"

    @property
    def halo(self) -> int:
        return math.ceil(_HALO_PER_PSF * max(self.kernel.shape))

    def operator(self, region: Region) -> "Convolution":
        rows, cols = (side.stop - side.start for side in region)
        return Convolution(self, (rows, cols))

    def unknown_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return observed[0] * self.scale, observed[1] * self.scale, *observed[2:]

    def initial(self, y: Image) -> Image:
        return enlarge(y, self.scale, self.grid)

    def conditioning(self) -> tuple[Spectrum, Spectrum]:
        side = self.scale * -(-max(72, 2 * max(self.kernel.shape)) // self.scale)
        return fourier.powers(self.kernel, self.scale, side)

    def local_convolution(self, region: Region) -> "ConvolutionModel":
        return self

    def opened(self) -> "ConvolutionModel":
        return replace(self, boundary="open")


def _mirrored(positions: Array, length: int) -> Array:
    folded = positions % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)


class Convolution:
    """H for an observation of a given size, as FFTs on a periodic canvas that holds the frame.

    With an open boundary the unknown is the whole canvas, margin included. With the other two it
    is the frame alone. `seen` is the observation's size, `small` the canvas's once decimated.
    """

    def __init__(
        self,
        model: ConvolutionModel,
        seen: Shape,
        dtype: DTypeLike = np.float32,
        frame: Shape | None = None,
    ) -> None:
        self.model, self.seen, scale = model, seen, model.scale
        self.frame = frame or (seen[0] * scale, seen[1] * scale)
        periodic = model.boundary == "periodic"
        # In small pixels, so that the canvas can be decimated too.
        radius = [0 if periodic else -(-(side // 2) // scale) for side in model.kernel.shape]
        self.small: Shape = (self._side(seen[0], radius[0]), self._side(seen[1], radius[1]))
        self.canvas: Shape = (self.small[0] * scale, self.small[1] * scale)
        top, left = ((side - n) // 2 for side, n in zip(self.small, seen, strict=True))
        self.window = np.s_[..., top : top + seen[0], left : left + seen[1]]
        self._corner = (top * scale, left * scale)
        self.in_frame = np.s_[
            ...,
            top * scale : top * scale + self.frame[0],
            left * scale : left * scale + self.frame[1],
        ]
        start = psfs.phase(scale, model.grid)
        self._sampled = np.s_[..., start::scale, start::scale]
        self.otf = fourier.otf(model.kernel, self.canvas, dtype)
        self._powers: dict[Shape, Spectrum] = {}

    def _side(self, seen: int, radius: int) -> int:
        if not radius:
            return seen
        return int(fft.next_fast_len(seen + 2 * radius + -(-_GAP // self.model.scale), real=True))

    @property
    def margin(self) -> int:
        """The most unseen pixels in a line of the small canvas, both ends together."""
        return max(side - seen for side, seen in zip(self.small, self.seen, strict=True))

    @cached_property
    def conjugate(self) -> Spectrum:
        return self.otf.conj()

    @cached_property
    def power(self) -> Spectrum:
        """The spectrum of HHᵀ on the small canvas."""
        return fourier.fold(np.abs(self.otf) ** 2, self.canvas, self.model.scale)

    def power_on(self, small: Shape) -> Spectrum:
        """`power` on a small canvas of another size."""
        if small not in self._powers:
            canvas = (small[0] * self.model.scale, small[1] * self.model.scale)
            otf = fourier.otf(self.model.kernel, canvas, self.otf.real.dtype)
            self._powers[small] = fourier.fold(np.abs(otf) ** 2, canvas, self.model.scale)
        return self._powers[small]

    @cached_property
    def squared_norm(self) -> float:
        largest = float(self.power.max())
        if self.model.boundary != "reflect":
            return largest
        # Mirroring counts the pixels near an edge more than once.
        ones = np.ones((1, *self.seen), self.power.dtype)
        return max(largest, float(self.adjoint(ones).max()))

    def forward(self, x: Planes) -> Planes:
        if self.model.boundary == "reflect":
            x = self._mirror(x)
        return fourier.filtered(x, self.otf)[self._sampled][self.window]

    def adjoint(self, y: Planes) -> Planes:
        x = self.spread(self.embed(y), self.conjugate)
        return self._gather(x) if self.model.boundary == "reflect" else x

    def precondition(self, y: Planes, damping: float) -> Planes:
        return fourier.filtered(self.embed(y), 1 / (self.power + damping))[self.window]

    def back_project(self, small: Planes, expected: Spectrum, response: Spectrum) -> Planes:
        """Divide the small canvas's spectrum by `expected`, then `spread` it."""
        if self.model.scale == 1:
            return fourier.filtered(small, response / expected)
        return self.spread(fourier.filtered(small, 1 / expected), response)

    def unseen(self, counted: Array | None) -> Planes | None:
        """1 where the small canvas has no observation that counts, or None if that is nowhere."""
        if counted is None and self.small == self.seen:
            return None
        seen = np.ones((1, *self.seen), bool) if counted is None else counted
        return 1 - self.embed(seen.reshape(-1, *self.seen).astype(self.power.dtype))

    def embed(self, y: Planes) -> Planes:
        """An observation on the small canvas, with zeros around it."""
        small = np.zeros((len(y), *self.small), y.dtype)
        small[self.window] = y
        return small

    def spread(self, small: Planes, response: Spectrum) -> Planes:
        """Put the small canvas's pixels in their places on the large one, and filter."""
        if self.model.scale > 1:
            large = np.zeros((len(small), *self.canvas), small.dtype)
            large[self._sampled] = small
            small = large
        return fourier.filtered(small, response)

    def crop(self, x: Planes) -> Planes:
        """The frame's part of an unknown."""
        return x if self.model.boundary == "reflect" else x[self.in_frame]

    def extend(self, frame: Planes) -> Planes:
        """The unknown for a picture of the frame's size, mirrored into any margin."""
        return frame if self.model.boundary == "reflect" else self._mirror(frame)

    def interpolate(self, y: Planes) -> Planes:
        """The observation itself as an unknown."""
        return self.extend(enlarge(y, self.model.scale, self.model.grid, axes=(1, 2)))

    def mirror_small(self, y: Planes) -> Planes:
        """An observation on the small canvas, mirrored into the margin and faded across the gap."""
        small = self.embed(y)
        for axis, (seen, side) in enumerate(zip(self.seen, self.small, strict=True), 1):
            lines, start = np.moveaxis(small, axis, -1), (side - seen) // 2
            beyond = np.arange(side - seen)
            share = np.sin(np.pi / 2 * (beyond + 0.5) / max(side - seen, 1)) ** 2
            after, before = (
                lines[..., start + _mirrored(places, seen)]
                for places in (seen + beyond, beyond - len(beyond))
            )
            lines[..., (start + seen + beyond) % side] = after + share * (before - after)
        return small

    def opened(self) -> "Convolution":
        """The same operator with an open boundary in place of a reflecting one."""
        if self.model.boundary != "reflect":
            return self
        return Convolution(self.model.opened(), self.seen, self.otf.real.dtype)

    def _sources(self, axis: int) -> Array:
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
