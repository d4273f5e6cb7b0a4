"""Products with the Jacobian of a map that can only be called, by finite differences."""

from collections.abc import Callable

import numpy as np

from redcli.arrays import Image
from redcli.errors import RedError

Step = Callable[[Image], Image]

PAPER_PROBE = 1 / 255
"""The norm of the paper's probe: 1 on the 0–255 scale, over the whole picture."""

# Nudges per pixel, from a few float32 roundings up to five grey levels.
_NUDGES = np.geomspace(5e-7, 2e-2, 6)


def evaluate(step: Step, point: Image) -> Image:
    """The map's value in float64, safe from a map that reuses or overwrites arrays."""
    value = np.array(step(point.copy()), np.float64)
    if value.shape != point.shape:
        raise RedError(f"cannot check a map that turns shape {point.shape} into {value.shape}")
    if not np.isfinite(value).all():
        raise RedError("cannot check a map that returns NaN or infinity")
    return value


class Jacobian:
    """The derivative of `step` at `point`, with a measure of how coarsely `step` rounds."""

    def __init__(self, step: Step, point: Image) -> None:
        self._step, self.point = step, np.asarray(point, np.float64)
        self.value = evaluate(step, self.point)
        self._nudges = _NUDGES * max(float(np.abs(self.point).max()), 1) * self.point.size**0.5
        self._rounding = self._measure_rounding()

    def times(self, direction: Image, probe: float) -> Image:
        """J·direction for a flat direction of norm 1, from a nudge of norm `probe`."""
        nudge = probe * direction.astype(np.float64).reshape(self.point.shape)
        return (evaluate(self._step, self.point + nudge) - self.value).ravel() / probe

    def probe(self, error: float, least: float = PAPER_PROBE) -> float:
        """The `least` probe, enlarged if rounding would be more than `error` of it."""
        return max(least, min(self._rounding / error, float(self._nudges[-1])))

    def _measure_rounding(self) -> float:
        """The norm of the rounding in a difference: what is not linear in the least nudge felt."""
        direction = np.random.default_rng(1).standard_normal(self.point.size)
        direction /= np.linalg.norm(direction)
        able_to_move = np.count_nonzero(self.times(direction, self._nudges[-1]))
        for nudge in self._nudges:
            slope = self.times(direction, nudge)
            if np.count_nonzero(slope) >= able_to_move / 4:
                break
        bend = 2 * nudge * np.abs(self.times(direction, 2 * nudge) - slope)
        # Rounding touches most pixels. A few large jumps are the map's own thresholds.
        bend = np.minimum(bend, np.quantile(bend, 0.9))
        return float(np.linalg.norm(bend) / 3**0.5)
