"""Telling that a run under our own schedule went wrong, and the noise to assume at a new start."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Planes
from redcli.fidelity.base import Measurement
from redcli.fidelity.conjugate_gradients import rms
from redcli.operators.resampling import block_means
from redcli.restore.stages import Stage
from redcli.solvers.loop import DivergenceError

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.base import Problem

_NOISE_SHARES = (0.01, 0.04, 0.12, 0.35)
"""Of the contrast, at each new start. Finer rungs would blur less and take longer."""
_RINGING = 0.04
"""Undershoot below black, as rms and a share of the contrast."""
_CELL, _WIDESPREAD = 32, 0.25
"""A fault in less than this share of the cells is local, and no reason to soften all the rest."""


def _widespread(values: Planes, limit: float) -> bool:
    """Whether their rms is over the limit, and not for the sake of one small part of the tile."""
    if rms(values) <= limit:
        return False
    cells = block_means(np.square(values).mean(0), _CELL)
    return bool(np.mean(cells > (limit / 2) ** 2) >= _WIDESPREAD)


def check_sound(frame: Planes, residual: Planes, data: Measurement, black: float | None) -> None:
    """Our own schedule answers for its result too, and not only for staying finite."""
    if _widespread(residual, 3 * data.noise + 0.1 * data.contrast):
        raise DivergenceError("the solver diverged: its result does not fit the picture")
    # An integer file knows where black is, and only ringing goes far below that.
    if black is not None and data.ceiling is not None:
        undershoot = np.minimum(frame - min(black, float(data.observed.min())), 0)
        if _widespread(undershoot, _RINGING * data.contrast):
            raise DivergenceError("the solver diverged into ringing")


def gentler_levels(noise: float, contrast: float, noise_factor: float) -> Iterator[float]:
    for share in _NOISE_SHARES:
        noise = max(2 * noise, share * contrast / noise_factor)
        yield noise


@dataclass(frozen=True)
class Restarts(Stage):
    """Drawings overshoot when they are enlarged, and are none the worse: so `allow_overshoot`."""

    allow_overshoot: bool = False

    def applies(self, config: "SolverConfig") -> bool:
        return not config.method.fixed_settings

    def after(self, problem: "Problem") -> None:
        config = problem.config
        black = None if self.allow_overshoot and config.screen else config.zero
        check_sound(problem.frame, problem.residual, problem.data, black)
