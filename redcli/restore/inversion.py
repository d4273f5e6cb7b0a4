"""One inverse problem: a region's data term, its denoiser, and a run of the solver between them."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Denoiser, Mask, Planes, Region
from redcli.denoisers import adapters
from redcli.fidelity.base import Measurement
from redcli.fidelity.conjugate_gradients import rms
from redcli.fidelity.linearised import fidelity_for
from redcli.fidelity.richardson_lucy import richardson_lucy_init
from redcli.fidelity.wiener import wiener_init
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import Convolution
from redcli.restore.config import SolverConfig, restoring_network
from redcli.restore.protection import ground
from redcli.restore.stages import lamps, last_data_step, margin, periodic_texture
from redcli.solvers import DENOISED, SCHEMES, UNROLLED, load_solver
from redcli.solvers.loop import IterationStats, Watcher, drive
from redcli.solvers.squared_prior import squared

_USUAL_PSF_WIDTH = 15  # A blur wider than this hides most of the contrast of detail such as print.
_ROUNDING = 1e-6  # Of float32, in going from the file's units to the solver's.
_SEAM = 1.5  # Steps across the frame's edge of up to this many times the usual are no seam.


def _joins_up(lines: Planes) -> bool:
    steps = lines[:, 1:] - lines[:, :-1]
    return rms(lines[:, 0] - lines[:, -1]) <= _SEAM * max(rms(steps), rms(steps[:, [0, -1]]))


def _tiles(x: Planes) -> bool:
    """Whether opposite edges continue each other. A denoiser does better unaware of a seam."""
    return all(_joins_up(lines) for lines in (x, x.swapaxes(1, 2)) if lines.shape[1] > 1)


class Inversion:
    """`observed` is `region` of the observation, in the solver's units."""

    def __init__(
        self,
        observed: Planes,
        valid: Mask | None,
        model: ForwardModel,
        region: Region,
        config: SolverConfig,
    ) -> None:
        bounds = config.schedule.bounds if "bounds" in config.stages else None
        floor = bounds[0] + _ROUNDING if bounds else None
        data = Measurement(observed, config.noise, config.contrast, valid, config.ceiling, floor)
        operator = model.operator(region)
        self.fidelity = fidelity_for(data, operator, config.sensor)
        self.local = model.local_convolution(region)
        self._convolution = (
            operator if isinstance(operator, Convolution) else self.local.operator(region)
        )
        self._config = config

    def denoiser(self) -> tuple[Denoiser, int]:
        """The solver's f, and how many calls of the engine each call of it makes."""
        config, channels = self._config, len(self.fidelity.data.observed)
        method, ensemble = config.method, config.method.defaults.ensemble
        if method.is_baseline:
            return lambda x, sigma: x, 0
        network = restoring_network(method, channels, self.local.scale)
        if network and config.solver == UNROLLED:
            conditioned = adapters.ConditionedDenoiser(network, self.local, config.noise, ensemble)
            return conditioned, ensemble
        denoise = adapters.plain(method.engine, channels)
        return (squared(denoise), 2) if method.prior == "squared" else (denoise, 1)

    def start(self) -> Planes:
        """The first iterate. Any forward model takes it from its nearest convolution."""
        config, data, convolution = self._config, self.fidelity.data, self._convolution
        if "lamps" in config.stages:
            return richardson_lucy_init(data, self.fidelity.operator, config.sensor.linear)
        smoothing, preset = SCHEMES[config.solver].smoothing, config.method.defaults
        if smoothing is None or (preset.published and not config.method.is_baseline):
            x = convolution.interpolate(data.observed)
        else:
            x = wiener_init(data, convolution, smoothing)
        if "margin" in config.stages:
            x = margin.refine_margin(data, convolution, x, preset.margin_rounds)
        return self._as_unknown(x)

    def _as_unknown(self, x: Planes) -> Planes:
        """An unknown of the nearest convolution as one of the operator itself."""
        operator = self.fidelity.operator
        return x if operator is self._convolution else operator.extend(self._convolution.crop(x))

    def _extent(self, start: Planes) -> float:
        """The range of values that a sound result may span."""
        config = self._config
        if config.method.is_baseline:
            return np.inf
        width = float(np.sum(self.local.psf**2)) ** -0.5
        contrast = config.contrast * float(np.clip(width / _USUAL_PSF_WIDTH, 1, 3))
        return max(contrast, 4 * config.noise, 4 * float(start[:, ::2, ::2].std()))

    def _ground(self) -> Planes:
        observed = self.fidelity.data.observed
        floor = self._config.ground * ground.ground_of(observed)
        if "lamps" in self._config.stages:
            floor = np.maximum(floor, lamps.ground_beside_lights(observed, self.local.psf))
        return self._as_unknown(self._convolution.interpolate(floor))

    def iterate(self, watch: Watcher | None = None) -> tuple[Planes, list[IterationStats]]:
        """The solver's last iterate, margin and all, and its history."""
        config, schedule, start = self._config, self._config.schedule, self.start()
        denoise, cost = self.denoiser()
        if config.screen and self._convolution.model.boundary == "periodic" and _tiles(start):
            denoise = adapters.wrapping(denoise)
        if "lamps" in config.stages:
            denoise = lamps.within_range(denoise)
        if config.ground:
            denoise = ground.above(denoise, self._ground())
        if "periodic_texture" in config.stages:
            schedule = periodic_texture.searching(schedule, self.fidelity, self.local.kernel)
        solver, extent = load_solver(config.solver), self._extent(start)
        x, history = drive(solver, self.fidelity, denoise, start, schedule, extent, watch)
        return x, [replace(stats, calls=stats.calls * cost) for stats in history]

    def finish(self, x: Planes) -> Planes:
        if "last_data_step" in self._config.stages:
            if self._config.solver == DENOISED:
                return last_data_step.closing(self.fidelity, x, self._config.schedule.opening[-1])
            return last_data_step.with_last_data_step(self.fidelity, x)
        return x
