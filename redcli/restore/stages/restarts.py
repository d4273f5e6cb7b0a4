"""Telling that a run under our own schedule went wrong, and the noise to assume at a new start."""

from collections.abc import Iterator

import numpy as np

from redcli.arrays import Planes
from redcli.fidelity.base import Measurement
from redcli.fidelity.conjugate_gradients import rms
from redcli.solvers.loop import DivergenceError

_NOISE_SHARES = (0.01, 0.04, 0.12, 0.35)
"""Of the contrast, at each new start. Finer rungs would blur less and take longer."""
_RINGING = 0.04
"""Undershoot below black, as rms and a share of the contrast. Sound print comes to half of it."""


def check_sound(frame: Planes, residual: Planes, data: Measurement, black: float) -> None:
    """Our own schedule answers for its result too, and not only for staying finite."""
    if rms(residual) > 3 * data.noise + 0.1 * data.contrast:
        raise DivergenceError("the solver diverged: its result does not fit the picture")
    # An integer file knows where black is, and only ringing goes far below that.
    undershoot = np.minimum(frame - min(black, float(data.observed.min())), 0)
    if data.ceiling is not None and rms(undershoot) > _RINGING * data.contrast:
        raise DivergenceError("the solver diverged into ringing")


def gentler_levels(noise: float, contrast: float, noise_factor: float) -> Iterator[float]:
    for share in _NOISE_SHARES:
        noise = max(2 * noise, share * contrast / noise_factor)
        yield noise
