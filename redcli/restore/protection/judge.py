"""A small network that says, region by region, how much of a restoration is an improvement.

It sees the input y, the result z and the solver's residual, and gives the share α from 0 to 1 for
which y + α(z − y) is expected to be closest to the truth. Of an estimated shake it is also told how
clear its score was, and how much of the scene the blur reader found shaken or sharp.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Planes
from redcli.denoisers import runtime
from redcli.estimation.reading import Reading
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.psf import rms_radius
from redcli.operators.resampling import block_means, resized

WEIGHTS = "judge.onnx"
CELL = 8
"""The network gives one answer for a square of this many pixels a side."""
PLANES, HINTS = 4, 9

# A wider blur is judged on a shrunken picture, to keep its echoes in view. It may be as wide as
# the second figure where the picture would otherwise become too small.
_RADIUS, _WIDEST_RADIUS, _LEAST_VIEW = 3, 4, 60
_GAIN = 25  # Of the asinh, which keeps faint ripples visible beside strong edges.


@dataclass(frozen=True)
class Case:
    """Luma at the result's size, in units of the picture's contrast, and how it was restored."""

    before: Image
    after: Image
    residual: Image
    model: ConvolutionModel
    noise: float
    confidence: float | None
    """In the PSF, if it was estimated."""
    reading: Reading

    @property
    def shrink(self) -> int:
        radius, room = rms_radius(self.model.psf), min(self.before.shape) // _LEAST_VIEW
        wanted = min(math.ceil(radius / _RADIUS), room)
        return max(wanted, math.ceil(radius / _WIDEST_RADIUS), self.model.scale // 2, 1)

    def planes(self) -> Planes:
        before, after, residual = (
            block_means(plane, self.shrink) for plane in (self.before, self.after, self.residual)
        )
        level = ndimage.uniform_filter(before, 9)
        planes = np.stack([before - level, after - level, after - before, 4 * residual])
        return np.asarray(np.arcsinh(_GAIN * planes), np.float32)

    def hints(self) -> Array:
        """All on the shrunken picture, and within the range that was learned."""
        psf = block_means(self.model.psf, self.shrink)
        radius, area = rms_radius(psf) + 0.5, float(psf.sum() ** 2 / np.sum(psf**2))
        ratios = (radius / 3, min(self.shrink, 2), area / radius**2, self.model.scale)
        noise = max(math.log(255 * self.noise / min(self.shrink, 2) / 2) / 2, -1.0)
        estimated = self.confidence is not None
        # A soft scene scores as well as a soft lens does, so the score speaks only for a shake.
        shake = self.reading.moved * np.array([1, self.reading.sharp, self.confidence or 0])
        return np.array([*np.log(ratios), noise, estimated, *(estimated * shake)], np.float32)


def predicted_alpha(case: Case) -> Array:
    """α for each cell of the observation."""
    planes = case.planes()
    padded = np.pad(
        planes, [(0, 0), *((0, -side % CELL) for side in planes.shape[1:])], "symmetric"
    )
    (cells,) = runtime.run(
        runtime.shipped_bytes(WEIGHTS),
        "the judge",
        {"planes": padded[None], "hints": case.hints()[None]},
    )
    scale = case.model.scale
    shape = [-(-side // (CELL * scale)) for side in case.before.shape]
    return resized(np.clip(cells[0, 0], 0, 1), case.shrink / scale, (shape[0], shape[1]))
