"""With next to no noise the denoiser's own error is the larger, so the data get the last word."""

import numpy as np

from redcli.arrays import Planes
from redcli.fidelity.base import DataFidelity
from redcli.fidelity.conjugate_gradients import rms
from redcli.solvers.steps import Step

_CLEAN = 0.6 / 255  # Of the contrast. With more noise than this, the step puts noise back.
_PRIOR_STD = 8  # In σ. A wider prior recovers finer detail, and more of the rounding.
_CLOSING = 0.25  # Of τ. More puts noise back, and less loses the detail under a slight blur.


def with_last_data_step(fidelity: DataFidelity, x: Planes) -> Planes:
    noise = fidelity.data.noise
    if noise >= _CLEAN * fidelity.data.contrast:
        return x
    excess = float(np.clip(rms(fidelity.residual(x)) / noise, 0.5, 1.5))
    return fidelity.prox(x, rho=(_PRIOR_STD * excess**1.5 * noise) ** -2)


def closing(fidelity: DataFidelity, x: Planes, last: Step) -> Planes:
    """For a run under a wide prior that ended on f(x): only what the data are sure of returns."""
    return fidelity.prox(x, rho=last.weight / _CLOSING**2)
