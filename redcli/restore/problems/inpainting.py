"""Holes: the denoiser at a falling level, with the seen pixels put back before each call."""

import itertools
from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Denoiser, Image, image_of
from redcli.denoisers import adapters
from redcli.estimation.levels import measure_levels
from redcli.fidelity.conjugate_gradients import rms
from redcli.fidelity.exact import ExactData
from redcli.restore.config import SolverConfig, TileTask
from redcli.restore.problems.base import Problem
from redcli.solvers import UNROLLED
from redcli.solvers.loop import IterationStats, Schedule, Watcher
from redcli.solvers.steps import Step

# These were set on training photographs, with half their pixels missing and under lettering.
_STEPS = 16
# σ_f at the first step and the last, in √(contrast × detail). Higher joins edges across wider
# holes, and smooths away texture.
_LEVELS = (0.35, 0.04)
_MOMENTUM = 0.75
# A hole's error is mostly in its fine detail, as if a data step had measured only the coarse.
_HINTS = (1.0, 1.0, 0.5, 0.0, -0.5, 0.0, 0.1, 0.0, 0.0)


class Inpainting(Problem):
    """The holes of the observation are already filled smoothly, and its full scale is 1."""

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        method = config.method
        count = max(round(_STEPS * method.defaults.effort * method.tuning.effort), 2)
        levels = method.strength * np.geomspace(*_LEVELS, count)
        return Schedule([Step(level, 1, momentum=_MOMENTUM) for level in levels.tolist()], count)

    @classmethod
    def picture(cls, task: TileTask) -> Image:
        return task.pixels

    @cached_property
    def fidelity(self) -> ExactData:
        return ExactData(self.data)

    def prior(self) -> tuple[Denoiser, int]:
        """Our network sees the picture under another flip or turn at each call."""
        network = self.config.network
        if network is None or network.schedule(self.config.channels) is None:
            return super().prior()
        dihedrals = itertools.cycle(adapters.DIHEDRAL_ORDER)
        return lambda x, sigma: network.run(x, sigma, _HINTS, next(dihedrals)), 1

    def iterate(self, watch: Watcher | None = None) -> None:
        self.x, valid = self.observed, self.valid
        if self.config.method.is_baseline or valid is None or valid[self.task.own].all():
            return
        detail = self.x - ndimage.uniform_filter(self.x, 3, axes=(1, 2))
        contrast = measure_levels(image_of(self.x), None).contrast
        level = (contrast * rms(detail[:, valid if valid.any() else ~valid])) ** 0.5
        if not level > 1e-9:
            return
        steps = [replace(step, sigma_f=level * step.sigma_f) for step in self.schedule.opening]
        self.solver, self.schedule = UNROLLED, replace(self.schedule, opening=steps)
        last: deque[Array] = deque(maxlen=2)

        def keep(x: Array, stats: IterationStats) -> float | None:
            last.append(x)
            return watch(x, stats) if watch else None

        super().iterate(keep)
        self.x = (last[0] + last[1]) / 2
