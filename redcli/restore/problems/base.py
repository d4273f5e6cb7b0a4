"""One tile's inverse problem: a data term, a denoiser, and a run of the solver between them."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from redcli.arrays import Array, Denoiser, Image, Mask, image_of, planes_of
from redcli.denoisers import ENGINES, adapters, unet
from redcli.fidelity.base import DataFidelity, Measurement
from redcli.fidelity.chroma import Subsampling
from redcli.fidelity.linearised import fidelity_for
from redcli.restore import schedules
from redcli.restore.config import SolverConfig, TileTask
from redcli.restore.observation import floats
from redcli.restore.settings import Method
from redcli.restore.stages import Stage
from redcli.solvers import DENOISED, load_solver
from redcli.solvers.loop import IterationStats, Schedule, Watcher, drive
from redcli.solvers.squared_prior import squared


class Problem:
    """The class methods decide for a whole picture, and an instance solves one tile.

    Each cached property is a default, which a stage may replace before it is first used.
    """

    stages: ClassVar[tuple[Stage, ...]] = ()
    job: ClassVar[unet.Job] = "prior"
    iterative: ClassVar[bool] = True
    judged: ClassVar[bool] = False

    @classmethod
    def network(cls, method: Method, channels: int) -> unet.Network | None:
        """Chosen in one place, since a network must run under the schedule learned with it."""
        return (
            None if method.is_baseline else adapters.network_for(method.engine, cls.job, channels)
        )

    @classmethod
    def units(cls, config: SolverConfig, peak: float) -> tuple[float, float]:
        """The solver's 0 and 1. In the picture's own range the result is independent of exposure.

        Given settings, a user's denoiser and the sRGB curve all refer to full scale instead.
        """
        method, found = config.method, config.found
        built_in = config.network is not None or method.engine_name in (None, *ENGINES)
        relative = built_in and not (method.prescribed or found.linear or found.lamps)
        return (found.black, found.contrast) if relative else (0.0, peak)

    @classmethod
    def unrolls(cls, config: SolverConfig) -> bool:
        """Whether it has a schedule of its own for the unrolled solver."""
        return False

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        method = config.method
        tuning = method.tuning.denoised if config.solver == DENOISED else None
        return schedules.tuned(method, tuning or method.tuning, config.noise, config.contrast)

    @classmethod
    def picture(cls, task: TileTask) -> Image:
        """The tile in the solver's units, with a guess at each pixel that was not seen."""
        return floats(task.pixels, task.valid, task.config.offset, task.config.unit)

    def __init__(self, observed: Array, valid: Mask | None, task: TileTask) -> None:
        self.observed, self.valid, self.task, self.config = observed, valid, task, task.config
        self.model, self.operator = task.model, task.model.operator(task.region)
        self.solver, self.schedule = task.config.solver, task.config.schedule
        self.subsampling: Subsampling | None = None
        self.history: list[IterationStats] = []
        self.mended: Array | None = None
        """`frame` without its ringing. The judge is not shown this: ringing is its evidence."""
        self.rating: tuple[Array, Array] | None = None
        """Each cell's α and change, from a stage that checks the result in the judge's place."""

    @cached_property
    def data(self) -> Measurement:
        config = self.config
        limits = config.ceiling, config.floor, self.subsampling
        return Measurement(self.observed, config.noise, config.contrast, self.valid, *limits)

    @cached_property
    def fidelity(self) -> DataFidelity:
        return fidelity_for(self.data, self.operator, self.config.sensor)

    @cached_property
    def start(self) -> Array:
        plain = self.model.initial(image_of(self.observed))
        return self.operator.extend(planes_of(plain, self.model.axes))

    def prior(self) -> tuple[Denoiser, int]:
        """The solver's f, and how many calls of the engine each call of it makes."""
        return adapters.plain(self.config.method.engine, self.config.channels), 1

    @cached_property
    def _prior(self) -> tuple[Denoiser, int]:
        if self.config.method.is_baseline:
            return lambda x, sigma: x, 0
        denoise, cost = self.prior()
        twice = self.config.method.prior == "squared"
        return (squared(denoise), 2 * cost) if twice else (denoise, cost)

    @cached_property
    def denoise(self) -> Denoiser:
        return self._prior[0]

    def extent(self) -> float:
        """The range of values that a sound result may span."""
        return np.inf

    def iterate(self, watch: Watcher | None = None) -> None:
        """Set `x`, the solver's last iterate with its margin, and the `history`."""
        run = load_solver(self.solver), self.fidelity, self.denoise, self.start, self.schedule
        self.x, history = drive(*run, self.extent(), watch)
        self.history = [replace(stats, calls=stats.calls * self._prior[1]) for stats in history]

    @cached_property
    def frame(self) -> Array:
        return self.operator.crop(self.x)

    @cached_property
    def residual(self) -> Array:
        return self.fidelity.residual(self.x)

    def prepare(self) -> None:
        for stage in self.config.stages:
            stage.wrap(self)

    def solve(self, watch: Watcher | None = None) -> None:
        self.prepare()
        self.iterate(watch)
        for stage in self.config.stages:
            stage.after(self)
