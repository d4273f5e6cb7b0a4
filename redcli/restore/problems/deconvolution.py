"""Deblurring and enlarging: any model that is near a convolution in each tile."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.denoisers.adapters import ConditionedDenoiser
from redcli.fidelity.wiener import wiener_init
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.restore import schedules
from redcli.restore.config import SolverConfig
from redcli.restore.problems.base import Problem
from redcli.restore.protection.flats import FlatAreas
from redcli.restore.protection.screening import Screening
from redcli.restore.stages.anchor import Anchor
from redcli.restore.stages.bounds import Bounds
from redcli.restore.stages.bright_light import Ground, Highlights, Lamps
from redcli.restore.stages.cleaning import Cleaning
from redcli.restore.stages.cold_pixels import ColdPixels
from redcli.restore.stages.destriping import Destriping
from redcli.restore.stages.half_chroma import HalfChroma
from redcli.restore.stages.keeping_light import KeepingLight
from redcli.restore.stages.last_data_step import ClosingStep, LastDataStep
from redcli.restore.stages.margin import Margin
from redcli.restore.stages.periodic_texture import PeriodicTexture
from redcli.restore.stages.restarts import Restarts
from redcli.restore.stages.seamless import Seamless
from redcli.restore.stages.texture import Texture
from redcli.restore.stages.unclipping import Unclipping
from redcli.solvers import SCHEMES, UNROLLED
from redcli.solvers.loop import Schedule

_USUAL_PSF_WIDTH = 15  # A blur wider than this hides most of the contrast of detail such as print.
_OFF_SCALE = 0.5  # Values further than this outside full scale are raw counts, not overshoot.


class Deconvolution(Problem):
    judged = True

    @classmethod
    def unrolls(cls, config: SolverConfig) -> bool:
        return (network := config.network) is not None and network.schedule(1) is not None

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        method, model, noise = config.method, cast(ConvolutionModel, config.central), config.noise
        network = config.network if config.solver == UNROLLED else None
        if network and (table := network.schedule(config.channels)) is not None:
            return schedules.learned(method, table, model, noise, config.contrast, config.channels)
        if method.is_baseline or not method.defaults.published:
            return super().plan(config)
        schedule, black = (
            schedules.published(method, model, noise),
            config.found.black / config.unit,
        )
        if black > -_OFF_SCALE and black + config.contrast < 1 + 2 * _OFF_SCALE:
            return schedule
        return replace(schedule, bounds=None)  # The paper's clipping would wipe out raw counts.

    @property
    def local(self) -> ConvolutionModel:
        return cast(ConvolutionModel, self.task.local)

    @cached_property
    def convolution(self) -> Convolution:
        """The nearest one, which is all that a Wiener estimate can use."""
        exact = self.operator
        return exact if isinstance(exact, Convolution) else self.local.operator(self.task.region)

    def as_unknown(self, x: Planes) -> Planes:
        """An unknown of the nearest convolution as one of the operator itself."""
        same = self.operator is self.convolution
        return x if same else self.operator.extend(self.convolution.crop(x))

    def first_guess(self) -> Planes:
        """On the nearest convolution's canvas."""
        method, smoothing = self.config.method, SCHEMES[self.solver].smoothing
        if smoothing is None or (method.defaults.published and not method.is_baseline):
            return self.convolution.interpolate(self.observed)
        return wiener_init(self.data, self.convolution, smoothing)

    @cached_property
    def start(self) -> Planes:
        return self.as_unknown(self.first_guess())

    def prior(self) -> tuple[Denoiser, int]:
        config, preset, schedule = self.config, self.config.method.defaults, self.schedule
        if self.solver == UNROLLED and (network := config.network):
            rough = min(schedule.iterations, len(schedule.opening)) - 1 if preset.int8 else 0
            denoise = ConditionedDenoiser(network, self.local, config.noise, preset.ensemble, rough)
            return denoise, preset.ensemble
        return super().prior()

    def extent(self) -> float:
        if self.config.method.is_baseline:
            return np.inf
        width = float(np.sum(self.local.psf**2)) ** -0.5
        contrast = self.config.contrast * float(np.clip(width / _USUAL_PSF_WIDTH, 1, 3))
        return max(contrast, 4 * self.config.noise, 4 * float(self.start[:, ::2, ::2].std()))


class Deblurring(Deconvolution):
    job = "deblurring"
    stages = (
        *(Destriping(), Highlights(), Screening(), Unclipping(), ColdPixels()),
        *(Margin(), Seamless(), Anchor(), PeriodicTexture()),
        *(LastDataStep(), ClosingStep(), Restarts(), Lamps(), Ground(), KeepingLight(), Texture()),
    )


class Enlarging(Deconvolution):
    job = "enlarging"
    stages = (
        *(Destriping(), Screening(), Unclipping(), ColdPixels(), FlatAreas()),
        *(HalfChroma(), Cleaning(), Seamless(), Anchor(), Bounds(), Ground()),
        *(ClosingStep(), Restarts(allow_overshoot=True), KeepingLight(), Texture()),
    )
