"""Blurs that one or two numbers describe: a soft lens, missed focus and straight motion."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.likelihood import Fit, Likelihood, Pullback
from redcli.operators.psf import covariance

_NUDGE = 1e-3  # For finite differences, well above float32's rounding.
_STEPS = 14  # Of the optimiser. More cost time and hardly move two or three parameters.
NATURAL_SOFTNESS = 0.65  # Of a sharp picture. Lower takes more of that softness for blur.


@dataclass(frozen=True)
class Family:
    name: str
    draw: Callable[[Array, int], Array]
    """Parameters, in pixels, and the kernel's radius → the kernel, not yet at sum 1."""
    radius: Callable[[Array], float]
    like: Callable[[Array], Array]
    """A kernel's second moments → the parameters that match them."""
    describe: Callable[[Array], str]

    def fit_near(self, likelihood: Likelihood, kernel: Psf, factors: Iterable[float]) -> Fit:
        """Start from the best multiple of the size of `kernel`: zeros make many local minima."""
        limit = (min(likelihood.shape) - 1) // 2

        def cost(start: Array) -> float:
            parameters = np.append(start, NATURAL_SOFTNESS)
            drawn = self._softened(parameters, min(self._radius(parameters), limit))
            return likelihood.rough_cost(drawn)

        like = self.like(covariance(kernel))
        return self._fit(likelihood, min((factor * like for factor in factors), key=cost))

    def _fit(self, likelihood: Likelihood, start: Array) -> Fit:
        """The last parameter is a Gaussian softness on top, which even sharp pictures have."""
        limit = (min(likelihood.shape) - 1) // 2

        def model(parameters: Array) -> tuple[Array, Pullback]:
            radius = min(self._radius(parameters), limit)
            kernel, *nudged = (
                self._softened(parameters + nudge, radius)
                for nudge in (0, *(_NUDGE * np.eye(len(parameters))))
            )
            return kernel, lambda by: np.array([np.vdot(by, k - kernel) / _NUDGE for k in nudged])

        return likelihood.fit(model, np.append(start, NATURAL_SOFTNESS), _STEPS)

    def psf(self, parameters: Array, scale: float) -> Array:
        """The kernel at full size, less the softness that belongs to the sharp picture."""
        enlarged = self.enlarged(parameters, scale)
        return kernels.trimmed(self._softened(enlarged, self._radius(enlarged)))

    def enlarged(self, parameters: Array, scale: float) -> Array:
        softness = np.sqrt(max(parameters[-1] ** 2 - NATURAL_SOFTNESS**2, 0))
        if self is GAUSSIAN:
            return scale * np.array([np.hypot(parameters[0], parameters[-1]), 0])
        return scale * np.append(parameters[:-1], softness)

    def _radius(self, parameters: Array) -> int:
        return int(self.radius(parameters[:-1]) + 3 * abs(parameters[-1])) + 1

    def _softened(self, parameters: Array, radius: int) -> Array:
        sharp, softness = self.draw(parameters[:-1], radius), min(abs(parameters[-1]), radius)
        return kernels.normalised(ndimage.gaussian_filter(sharp, softness, mode="constant"))


def _grid(radius: int) -> Array:
    return np.mgrid[-radius : radius + 1, -radius : radius + 1]


def _gaussian(parameters: Array, radius: int) -> Array:
    return np.asarray(np.exp(-(_grid(radius) ** 2).sum(0) / (2 * parameters[0] ** 2 + 1e-6)))


def _disk(parameters: Array, radius: int) -> Array:
    return np.asarray(np.clip(abs(parameters[0]) + 0.5 - np.hypot(*_grid(radius)), 0, 1))


def _line(half: Array, radius: int) -> Array:
    """`half` leads from the middle to one end."""
    places = np.linspace(-half, half, 16 * radius + 1)
    rows, cols = np.maximum(1 - np.abs(places.T[..., None] - np.arange(-radius, radius + 1)), 0)
    return np.asarray(rows.T @ cols)


def _line_like(moments: Array) -> Array:
    variances, directions = np.linalg.eigh(moments)
    return np.asarray(directions[:, 1] * np.sqrt(3 * max(variances[1] - variances[0], 0.1)))


def _describe_line(half: Array) -> str:
    degrees = round(float(np.degrees(np.arctan2(-half[0], half[1])))) % 180
    return f"motion:{2 * np.hypot(*half):.1f},{degrees}"


GAUSSIAN = Family(
    "gaussian",
    _gaussian,
    radius=lambda sigma: 3.5 * abs(sigma[0]),
    like=lambda moments: np.sqrt([np.trace(moments) / 2 + 0.05]),
    describe=lambda sigma: f"gaussian:{abs(sigma[0]):.1f}",
)
DISK = Family(
    "disk",
    _disk,
    radius=lambda parameters: abs(parameters[0]),
    like=lambda moments: np.sqrt([2 * np.trace(moments) + 0.3]),
    describe=lambda radius: f"disk:{abs(radius[0]):.1f}",
)
MOTION = Family(
    "motion",
    _line,
    radius=lambda half: float(np.abs(half).max()),
    like=_line_like,
    describe=_describe_line,
)
