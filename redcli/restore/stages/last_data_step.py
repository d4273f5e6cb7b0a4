"""With next to no noise the denoiser's own error is the larger, so the data get the last word."""

from typing import TYPE_CHECKING

import numpy as np

from redcli.fidelity.conjugate_gradients import rms
from redcli.restore.stages import Stage
from redcli.solvers import DENOISED, UNROLLED

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.base import Problem

_CLEAN = 0.6 / 255  # Of the contrast. With more noise than this, the step puts noise back.
_PRIOR_STD = 8  # In σ. A wider prior recovers finer detail, and more of the rounding.
_CLOSING = 0.25  # Of τ. More puts noise back, and less loses the detail under a slight blur.


class LastDataStep(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        clean = config.noise < _CLEAN * config.contrast and not config.found.sky
        return config.solver == UNROLLED and clean

    def after(self, problem: "Problem") -> None:
        fidelity, noise = problem.fidelity, problem.data.noise
        excess = float(np.clip(rms(fidelity.residual(problem.x)) / noise, 0.5, 1.5))
        problem.x = fidelity.prox(problem.x, rho=(_PRIOR_STD * excess**1.5 * noise) ** -2)


class ClosingStep(Stage):
    """For a run under a wide prior that ended on f(x): only what the data are sure of returns."""

    def applies(self, config: "SolverConfig") -> bool:
        return config.solver == DENOISED

    def after(self, problem: "Problem") -> None:
        rho = problem.schedule.opening[-1].weight / _CLOSING**2
        problem.x = problem.fidelity.prox(problem.x, rho=rho)
