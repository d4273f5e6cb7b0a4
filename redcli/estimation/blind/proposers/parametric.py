"""Round blurs that a few numbers describe: a soft lens, and the bokeh of missed focus.

The zeros in a disk's spectrum give the likelihood many minima, so each number is tried in turn.
"""

import math

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.likelihood import CHANCE, Likelihood, level_for
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading

FAMILIES = ("gaussian", "disk")
_WIDEST = 3.0  # A blur of a larger spread is fitted, and solved, on a smaller picture.
_FACTORS, _NUDGES = np.geomspace(0.6, 1.5, 20), np.geomspace(0.97, 1.03, 5)
_RIMS, _SOFTNESSES = (-1, -0.5, 0, 0.5, 1), (kernels.SOFTNESS, 0.85, 1.1)
_CRISP = 0.45  # The softness of a crisp picture.
_WIDE_GAUSSIAN = 0.15  # Nats a pixel.
_PRIOR = 0.3  # Nats a pixel, for the squared log of the size over the one that was read.


def bokeh(shape: Array) -> Psf:
    """`shape` is a disk's radius, the log of its rim's brightness, and a Gaussian on top."""
    radius, rim, softness = shape[0] + 1e-3, shape[1], shape[2]
    reach = int(radius + 3.5 * softness) + 1
    away = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])
    disk = np.clip(radius + 0.5 - away, 0, 1) * np.exp(rim * np.minimum(away / radius, 1) ** 2)
    return kernels.normalised(ndimage.gaussian_filter(disk, softness, mode="constant"))


def _fit(likelihood: Likelihood, spread: float, disk: bool) -> tuple[float, Array]:
    def cost(shape: Array) -> float:
        if len(kernel := bokeh(shape)) > min(likelihood.shape):
            return np.inf
        return (
            likelihood.rough_cost(kernel) + _PRIOR * math.log(kernels.spread(kernel) / spread) ** 2
        )

    shape, size = (
        np.array([2 * spread, 0, kernels.SOFTNESS] if disk else [0, 0, spread]),
        2 - 2 * disk,
    )
    for index, values in (
        (size, _FACTORS),
        *disk * ((2, _SOFTNESSES), (1, _RIMS)),
        (size, _NUDGES),
    ):
        trials = np.tile(shape, (len(values), 1))
        trials[:, index] = np.multiply(values, shape[size] if index == size else 1)
        shape = min(trials, key=cost)
    return cost(shape), shape


def propose(
    pyramid: Pyramid, reading: Reading, families: tuple[str, ...], linear: bool
) -> list[Hypothesis]:
    spread = max(reading.spread, 1.0)
    scale = max(min(spread / _WIDEST, min(pyramid.size) / 64), 1.0)
    side = int(6 * spread / scale)
    likelihood = Likelihood(level_for(pyramid, scale, side), side)
    # A softened disk can pass for a Gaussian, but a wide blur is seldom a Gaussian.
    disk_price = CHANCE if scale == 1 else -_WIDE_GAUSSIAN
    fits = (_fit(likelihood, spread / scale, family == "disk") for family in families)
    radius, rim, softness = min(fits, key=lambda fit: fit[0] + disk_price * bool(fit[1][0]))[1]
    # Some of the softness belongs to the sharp picture.
    softness = np.sqrt(max(softness**2 - (kernels.SOFTNESS if radius else _CRISP) ** 2, 0))
    name = f"disk:{scale * radius:.1f}" if radius else f"gaussian:{scale * softness:.1f}"
    psf = kernels.trimmed(bokeh(np.array([scale * radius, rim, scale * softness])))
    return [Hypothesis(name, psf, 1, scale, linear=linear)]
