"""Any other operator: half-quadratic splitting, under a prior that narrows from very wide."""

from functools import cached_property

import numpy as np

from redcli.arrays import Array, Denoiser, planes_of
from redcli.denoisers import DenoiserTuning, adapters, slicewise
from redcli.fidelity.least_squares import LeastSquares
from redcli.restore.config import SolverConfig
from redcli.restore.problems.base import Problem
from redcli.restore.protection.screening import Screening
from redcli.solvers import UNROLLED
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

# These were set on training photographs, under random masks, spectra, projections and mosaics.
_LEAST = 0.008  # σ_f, of the contrast.
_LAST = 0.45  # σ_f against the noise. More is smoother.
_PRIOR_STD = 2.0  # τ against σ_f. More trusts the data further.
_MOMENTUM = 0.7


class General(Problem):
    """Its model's columns have an rms of about 1, so that the noise is much as in a picture."""

    job, stages = "denoising", (Screening(),)
    steps, first_level = 24, 0.12  # σ_f, of the contrast. A higher start fills wider gaps.

    @classmethod
    def units(cls, config: SolverConfig, peak: float) -> tuple[float, float]:
        return 0.0, super().units(config, peak)[1]  # H need not take a level to the same level.

    @classmethod
    def unrolls(cls, config: SolverConfig) -> bool:
        return True

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        method, contrast = config.method, config.contrast
        if config.solver != UNROLLED:
            return super().plan(config)
        count = method.iterations or round(
            cls.steps * method.defaults.effort * method.tuning.effort
        )
        last = max(_LAST * config.noise, _LEAST * contrast)
        levels = np.geomspace(last, max(cls.first_level * contrast, last), count)[::-1].tolist()
        share = method.tuning.sigma_f / DenoiserTuning.sigma_f
        steps = [Step(share * s, (_PRIOR_STD * s) ** -2, momentum=_MOMENTUM) for s in levels]
        return Schedule(steps, count, method.tol or 0.0)

    @cached_property
    def fidelity(self) -> LeastSquares:
        return LeastSquares(self.data, self.operator, self.config.sensor.photons)

    @cached_property
    def start(self) -> Array:
        if (given := self.config.found.start) is None:
            return super().start
        return planes_of(given / self.config.unit, self.model.axes).astype(np.float32)

    def prior(self) -> tuple[Denoiser, int]:
        """The real and imaginary parts of a complex unknown are denoised as two pictures."""
        config, unrolled = self.config, self.solver == UNROLLED
        parts = 2 - config.channels % 2
        if unrolled and (network := config.network):
            denoise = adapters.turning(network)
        else:
            denoise = adapters.plain(config.method.engine, config.channels // parts)

        def each(x: Array, sigma: float) -> Array:
            return np.concatenate([denoise(part, sigma) for part in np.split(x, parts)])

        if self.model.axes == 2:
            return each, parts
        if unrolled:
            return slicewise.in_turn(each, (), self.schedule.iterations), parts
        return slicewise.averaged(each, ()), 3 * parts
