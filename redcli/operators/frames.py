"""Many frames of one scene as one forward model, whose size does not grow with their number.

Each frame warps the blurred scene and samples it. So together they sample it at scattered places.
Those that fall in one pixel of the result are kept as their mean, their weight and their centroid.
"""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array, Planes, Region
from redcli.operators import fourier, warping
from redcli.operators.base import ForwardModel, Task
from redcli.operators.convolution import Convolution, ConvolutionModel

_LANCZOS_GAIN = 1.6**2  # The most that the magnitudes of its taps sum to.


class ScatteredSampling(Convolution):
    """The blurred unknown at each pixel's centroid."""

    def __init__(self, blur: ConvolutionModel, offsets: Array) -> None:
        super().__init__(blur, (offsets.shape[-2], offsets.shape[-1]))
        pixels = np.indices(self.canvas, np.float32)[self.window]
        self._places = offsets.astype(np.float32) + pixels

    @property
    def squared_norm(self) -> float:
        return 4 * _LANCZOS_GAIN**2  # Four centroids may meet at a corner.

    def forward(self, x: Planes) -> Planes:
        groups = np.split(fourier.filtered(x, self.otf), len(self._places))
        return np.concatenate(list(map(warping.sampled, groups, self._places)))

    def adjoint(self, y: Planes) -> Planes:
        groups = zip(np.split(y, len(self._places)), self._places, strict=True)
        spread = np.concatenate([warping.spread(*group, self.canvas) for group in groups])
        return fourier.filtered(spread, self.conjugate)


@dataclass(frozen=True, eq=False)
class Frames(ForwardModel):
    """`weights` is (1 or 3, rows, cols): the noise's variance over that of each pixel's mean.

    `offsets` is (1 or 3, 2, rows, cols): from each pixel to its centroid. Only the colours of a
    mosaic need one each. `corner` is where both begin in the whole picture.
    """

    blur: ConvolutionModel
    weights: Array
    offsets: Array
    corner: tuple[int, ...] = (0, 0)

    @property
    def task(self) -> Task:
        return "merging"

    @property
    def halo(self) -> int:
        return self.blur.halo

    def within(self, region: Region) -> "Frames":
        pairs = zip(region, self.corner, strict=True)
        rows, cols = (slice(side.start - at, side.stop - at) for side, at in pairs)
        weights, offsets = self.weights[..., rows, cols], self.offsets[..., rows, cols]
        return Frames(self.blur, weights, offsets, tuple(side.start for side in region))

    def operator(self, region: Region) -> ScatteredSampling:
        return ScatteredSampling(self.blur, self.within(region).offsets)
