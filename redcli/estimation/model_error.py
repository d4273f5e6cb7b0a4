"""The noise level that deblurring should assume: all that y = Hx leaves unexplained.

A camera's noise is not white and a measured PSF is not exact, so the finest detail can be clean
while the frequencies that matter are not. What the PSF cannot have let through shows them.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from redcli.arrays import Array, Image, Shape
from redcli.estimation.noise import brightness
from redcli.fidelity.srgb import OPPONENT
from redcli.operators import fourier
from redcli.operators.convolution import ConvolutionModel

_FLOOR = 0.3 / 255  # The rounding of 8 bits. Trusting any picture further rings.
_UNMEASURABLE = 4 / 255  # For a picture too small to measure: safe, and a little soft.
# Cells of the spectrum. Finer ones follow a PSF's zeros better, but their levels are noisier.
_RINGS = (0.03, 0.06, 0.09, 0.125, 0.16, 0.2, 0.25, 0.31, 0.38, 0.46, 0.56, 0.71)
_FIRST_TELLING_RING = 3  # Below it the scene always outweighs the noise.
_SECTORS = 6  # Directions, likewise.
_LEAST_BINS = 60  # Fewer quiet frequencies than this may be chance.
_SCENE_KNEE = 0.25
"""Up to this frequency a scene's power may stay level, as that of print does. Then it falls."""
_COLOURED_GAIN = 2.0  # How much more harm noise does than its level says, when it is not white.
_MOST_ERROR = 8 / 255  # Allowing for more would blur the picture more than the error rings.
_MOST_ERROR_IF_LINEAR = 5 / 255
"""More than this is the sRGB curve's doing, which the model then accounts for."""


def _periodogram(samples: list[Image]) -> tuple[Array, Array]:
    """The mean power at each frequency, and the autocorrelation of the window that it took."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in samples[0].shape[:2]))
    window = (window / np.linalg.norm(window)).astype(np.float32)
    planes = (brightness(sample) for sample in samples)
    power = np.mean([np.abs(fourier.transform((p - p.mean()) * window)) ** 2 for p in planes], 0)
    return power, fft.irfft2(np.abs(fourier.transform(window)) ** 2, window.shape)


def _transmitted(model: ConvolutionModel, window: Array) -> Array:
    """The slowest-falling spectrum of a scene as it would be observed, smeared by the window."""
    shape = (window.shape[0], window.shape[1])
    scene = 1 / (fourier.radius(shape) ** 2 + _SCENE_KNEE**2)
    seen = fft.irfft2(scene * np.abs(fourier.otf(model.kernel, shape, np.float64)) ** 2, shape)
    return np.maximum(fft.rfft2(seen * window).real, 1e-20)


def _most_signal(power: Array, transmitted: Array, ring: Array, sector: Array) -> Array:
    """A bound on the scene's share of each frequency, carried outwards in each direction."""
    cell = (ring * _SECTORS + sector).ravel()
    cells = (len(_RINGS) + 1) * _SECTORS
    seen, expected = (np.bincount(cell, values.ravel(), cells) for values in (power, transmitted))
    enough = np.bincount(cell, minlength=cells) >= 8
    level = np.where(enough, seen / np.maximum(expected, 1e-300), np.inf).reshape(-1, _SECTORS)
    level[0] = np.inf
    # A texture may well have more in one ring than in the last, or in one direction.
    inner = np.minimum.accumulate(np.maximum(level, np.median(level, 1, keepdims=True)))
    inner = np.roll(3 * inner, 1, 0)
    inner[0] = np.inf
    return np.minimum(level, inner)[ring, sector] * transmitted


def _unexplained(power: Array, signal: Array, looks: int) -> float:
    """The variance that is surely noise, among the frequencies of one ring."""
    median_share = (1 - 1 / (9 * looks)) ** 3
    quiet, level = np.ones(len(power), bool), 0.0
    for _ in range(4):
        level = float(np.median(power[quiet])) / median_share
        quiet = signal < 0.4 * level
        if quiet.sum() < _LEAST_BINS:
            return 0.0
    return (level - float(signal[quiet].mean())) * (1 - 3 / (quiet.sum() * looks) ** 0.5)


def _harm(power: Array, transmitted: Array, shape: Shape, looks: int, white: float) -> float:
    """The level of white noise that does as much harm as what is unexplained in `power`."""
    ring = np.digitize(fourier.radius(shape), _RINGS)
    angle = np.arctan2(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])) / np.pi
    signal = _most_signal(
        power, transmitted, ring, np.round(angle * _SECTORS).astype(int) % _SECTORS
    )
    rings = (ring == index for index in range(_FIRST_TELLING_RING, len(_RINGS)))
    most = max(_unexplained(power[r], signal[r], looks) for r in rings if r.any()) ** 0.5
    # Noise that grows towards the low frequencies goes on growing where the scene hides it.
    coloured = float(np.clip(most / max(white, 1e-9) - 1.2, 0, 1))
    return float(most * (1 + (_COLOURED_GAIN - 1) * coloured))


def level(
    samples: list[Image],
    model: ConvolutionModel,
    white: float,
    linear: bool = False,
    elsewhere: Sequence[ConvolutionModel] = (),
) -> float:
    """For samples of equal size, whose contrast is about 1. `white` is their `Noise.finest`.

    A blur that varies lets through what any of its PSFs does: `model`'s, and those `elsewhere`.
    """
    shape = (samples[0].shape[0], samples[0].shape[1])
    if min(shape) < 16:
        return max(white, _UNMEASURABLE)
    if min(shape) < 32:
        return max(white, _FLOOR)
    power, window = _periodogram(samples)
    transmitted = np.mean([_transmitted(each, window) for each in (model, *elsewhere)], 0)
    darkest = transmitted <= np.quantile(transmitted, 0.08)
    white = min(white, 1.05 * float(power[darkest].mean()) ** 0.5)
    # A model's error is a small part of the picture's detail, never as much as the detail itself.
    detail = float(np.sum(power * fourier.laplacian(shape)) / power.size / 2) ** 0.5
    most = min(_harm(power, transmitted, shape, len(samples), white), 0.4 * detail)
    if samples[0].ndim == 3:
        # But under a long blur a sensor's noise is all the detail left. It shows from green to
        # magenta, where a scene has least.
        tints, _ = _periodogram([sample @ OPPONENT[2] for sample in samples])
        most = max(most, _harm(tints, transmitted, shape, len(samples), white))
    return max(white, min(most, _MOST_ERROR_IF_LINEAR if linear else _MOST_ERROR), _FLOOR)


def compression(table: Array) -> float:
    """The level that covers JPEG's rounding, which is far from white, in 8-bit levels."""
    return _COLOURED_GAIN * float(table[:4, :4].mean()) / 12**0.5
