"""Blurs that one or two numbers describe: a soft lens, missed focus and straight motion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Image
from redcli.blind import kernels
from redcli.blind.likelihood import Fit, Likelihood, Pullback

_NUDGE = 1e-3


@dataclass(frozen=True)
class Family:
    name: str
    draw: Callable[[Image, int], Image]
    """Parameters, in pixels, and the kernel's reach → the kernel, not yet at sum 1."""
    reach: Callable[[Image], float]
    like: Callable[[Image], Image]
    """A kernel's second moments → the parameters that match them."""
    describe: Callable[[Image], str]

    def kernel(self, parameters: Image) -> Image:
        return kernels.normalised(self.draw(parameters, int(np.ceil(self.reach(parameters)))))

    def fit(self, likelihood: Likelihood, start: Image, steps: int = 12) -> Fit:
        limit = (min(likelihood.shape) - 1) // 2

        def model(parameters: Image) -> tuple[Image, Pullback]:
            reach = min(int(self.reach(parameters)) + 1, limit)
            kernel, *nudged = (
                kernels.normalised(self.draw(parameters + nudge, reach))
                for nudge in (0, *(_NUDGE * np.eye(len(start))))
            )
            return kernel, lambda by: np.array([np.vdot(by, k - kernel) / _NUDGE for k in nudged])

        return likelihood.fit(model, start, steps)


def _grid(reach: int) -> Image:
    return np.mgrid[-reach : reach + 1, -reach : reach + 1]


def _gaussian(parameters: Image, reach: int) -> Image:
    return np.asarray(np.exp(-(_grid(reach) ** 2).sum(0) / (2 * parameters[0] ** 2 + 1e-6)))


def _disk(parameters: Image, reach: int) -> Image:
    return np.asarray(np.clip(abs(parameters[0]) + 0.5 - np.hypot(*_grid(reach)), 0, 1))


def _line(half: Image, reach: int) -> Image:
    """`half` leads from the middle to one end."""
    places = np.linspace(-half, half, 16 * reach + 1)
    rows, cols = np.maximum(1 - np.abs(places.T[..., None] - np.arange(-reach, reach + 1)), 0)
    return np.asarray(rows.T @ cols)


def _line_like(moments: Image) -> Image:
    variances, directions = np.linalg.eigh(moments)
    return np.asarray(directions[:, 1] * np.sqrt(3 * max(variances[1] - variances[0], 0.1)))


def _describe_line(half: Image) -> str:
    degrees = round(float(np.degrees(np.arctan2(-half[0], half[1])))) % 180
    return f"motion:{2 * np.hypot(*half):.1f},{degrees}"


GAUSSIAN = Family(
    "gaussian",
    _gaussian,
    reach=lambda sigma: 3.5 * abs(sigma[0]),
    like=lambda moments: np.sqrt([np.trace(moments) / 2 + 0.05]),
    describe=lambda sigma: f"gaussian:{abs(sigma[0]):.1f}",
)
DISK = Family(
    "disk",
    _disk,
    reach=lambda radius: abs(radius[0]),
    like=lambda moments: np.sqrt([2 * np.trace(moments) + 0.3]),
    describe=lambda radius: f"disk:{abs(radius[0]):.1f}",
)
MOTION = Family(
    "motion",
    _line,
    reach=lambda half: float(np.abs(half).max()),
    like=_line_like,
    describe=_describe_line,
)
