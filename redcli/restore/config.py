"""What every tile of a picture follows, and what one tile is sent with."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from redcli.arrays import Image, Mask, Region
from redcli.denoisers.unet import Network
from redcli.fidelity.noise import Sensor
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.estimates import Estimates
from redcli.restore.protection.screening import Screen
from redcli.restore.settings import Method
from redcli.restore.stages import Stage
from redcli.solvers import DENOISED, LINE_SEARCH, UNROLLED
from redcli.solvers.loop import IterationStats, Schedule

if TYPE_CHECKING:
    from redcli.restore.problems.base import Problem

Watch = Callable[[Image, IterationStats], float | None]
"""Sees each iterate as a picture in the file's units, and may give it a score."""


@dataclass(frozen=True)
class SolverConfig:
    """Levels are in the solver's units, (pixels − `offset`)/`unit`, but for those in `found`."""

    problem: "type[Problem]"
    method: Method
    found: Estimates
    central: ConvolutionModel | None
    """The one PSF that stands for the whole frame."""
    channels: int
    """Of the unknown."""
    luma_only: bool
    eight_bit: bool
    lossy: bool
    judged: bool
    offset: float = 0.0
    unit: float = 1.0
    noise: float = 0.0
    """The σ of the data term, after `--strength`."""
    noise_profile: NoiseProfile | None = None
    """The shape of the noise, if it is not white."""
    noise_held: float = 0.0
    """The most power that the picture's own noise has, if a result is checked against it."""
    sensor: Sensor = field(default_factory=Sensor)
    ceiling: float | None = None
    floor: float | None = None
    stages: tuple[Stage, ...] = ()
    schedule: Schedule = field(default_factory=lambda: Schedule([], 0))
    fallbacks: tuple["SolverConfig", ...] = ()
    """For a tile that diverges: each assumes more noise than the last."""
    bright: "SolverConfig | None" = None
    """For lights that are far beyond `contrast`."""

    @property
    def model(self) -> ForwardModel:
        return self.found.blur.model

    @property
    def contrast(self) -> float:
        return self.found.contrast / self.unit

    @property
    def zero(self) -> float:
        """The file's 0."""
        return -self.offset / self.unit

    @property
    def screen(self) -> Screen | None:
        """None if no pixel is to be set aside."""
        return self.found.screen.rescaled(self.offset, self.unit) if self.found.screen else None

    @property
    def network(self) -> Network | None:
        """The network of ours that is the denoiser, if one is."""
        return self.problem.network(self.method, self.channels)

    @cached_property
    def solver(self) -> str:
        """A name in `solvers.SCHEMES`."""
        method = self.method
        plain = method.solver == "fp" and not method.prescribed and method.prior == "laplacian"
        if plain and self.problem.unrolls(self):
            return UNROLLED
        if plain and method.tuning.denoised:
            return DENOISED
        return LINE_SEARCH if method.line_search else method.solver

    def runs(self, stage: type[Stage]) -> bool:
        return any(isinstance(each, stage) for each in self.stages)

    def within(self, region: Region) -> "SolverConfig":
        """For one tile, which must not be sent what the model knows of all the others."""
        if (model := self.model.within(region)) is self.model:
            return self
        return replace(self, found=replace(self.found, blur=replace(self.found.blur, model=model)))

    def scheduled(self) -> "SolverConfig":
        return replace(self, schedule=self.problem.plan(self))

    def resolved_settings(self, peak: float) -> dict[str, Any]:
        """What the solver was told at each step of its schedule, on the paper's scale."""
        schedule, method = self.schedule, self.method
        steps, level = schedule.opening[: schedule.iterations], 255 * self.unit / peak
        if method.is_baseline:
            return {}
        settings: dict[str, Any] = {"sigma_f": [step.sigma_f * level for step in steps]}
        if self.problem.iterative:
            # P³'s λ is a ratio of two weights, and so has no unit.
            per = 1 if method.solver == "pnp" and method.prescribed else level**2
            settings["lambda"] = [step.weight / per for step in steps]
            if method.scheme.has_penalty:
                settings["beta"] = [step.beta / level**2 for step in steps]
            settings |= {"iterations": schedule.iterations, "tol": schedule.tol}
        return settings


@dataclass(frozen=True)
class TileTask:
    """`pixels` is `region` of the observation, in the file's units. It answers for `own` of that.

    A `wrapped` tile is part of a periodic picture, and has read on past its edges.
    """

    config: SolverConfig
    pixels: Image
    valid: Mask | None
    region: Region
    own: Region
    wrapped: bool = False
    watch: Watch | None = None

    @property
    def model(self) -> ForwardModel:
        return self.config.model.opened() if self.wrapped else self.config.model

    @cached_property
    def local(self) -> ConvolutionModel | None:
        return self.model.local_convolution(self.region)
