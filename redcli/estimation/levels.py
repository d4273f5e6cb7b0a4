"""A picture's black level and contrast, which make every default independent of exposure."""

import math
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array, Image, Mask
from redcli.errors import RedError
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.fidelity.wiener import wiener_init
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.morphology import grown

_RIM = 3  # Pixels.
_USUAL_RANGE = 0.88
"""The share of full scale that a well-exposed photograph spans."""


@dataclass(frozen=True)
class Levels:
    """The darkest value and the range above it, in the file's units. A flat picture has none."""

    black: float
    extent: float

    @property
    def contrast(self) -> float:
        """The full scale that the picture would fill if it were well exposed."""
        return self.extent / _USUAL_RANGE or 1.0


def _robust_range(values: Array) -> Levels:
    """A few hot pixels or stars sway it only so far."""
    low, high = (float(level) for level in np.percentile(values, (0.2, 99.8)))
    full = float(values.max()) - float(values.min())
    return Levels(low, min(max(high - low, full / 3), 4 * (high - low)) or full)


def measure_levels(pixels: Image, valid: Mask | None, knee: float | None = None) -> Levels:
    """Values above the `knee` are lights. They do not count, nor does the rim round them."""
    stride = max(1, math.isqrt(pixels.shape[0] * pixels.shape[1] // 250_000))
    for step in (stride, 1):
        values = pixels[::step, ::step]
        seen = None if valid is None else valid[::step, ::step]
        if knee is not None:
            scene = ~grown(np.atleast_3d(values).max(2) > knee, _RIM)
            scene = scene if seen is None else scene & seen
            seen = scene if scene.any() else seen
        if seen is not None:
            values = values[seen]
        if values.size and values.min() < values.max():
            few = values if values.size < 2e6 else np.array([values.min(), values.max()])
            return _robust_range(few.astype(np.float64))
    if not values.size:
        raise RedError("holds no valid pixel: every one is NaN or infinite")
    return Levels(float(values.flat[0]), 0.0)


def hidden_contrast(samples: list[Image], model: ConvolutionModel, noise: float) -> float:
    """The contrast after a Wiener filter, of samples that had 1: blur hides it, in text most."""
    sample = max(samples, key=lambda part: float(part[::4, ::4].std()))
    side = max(256, 2 * max(model.psf.shape)) // model.scale
    top, left = (max(0, (length - side) // 2) for length in sample.shape[:2])
    planes = srgb.luma(sample[top : top + side, left : left + side])[None]
    operator = Convolution(model.opened(), (planes.shape[1], planes.shape[2]))
    guess = operator.crop(wiener_init(Measurement(planes, max(3 * noise, 0.01)), operator))
    return float(np.clip(0.8 * _robust_range(guess).extent / _USUAL_RANGE, 1, 4))
