"""Deconvolving one block. This is the work that is sent to other processes and machines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Denoiser, Psf
from redcli.denoisers import DenoiserTuning, adapters
from redcli.fidelity.base import Measurement
from redcli.fidelity.conjugate_gradients import dot
from redcli.fidelity.volume import VolumeFidelity
from redcli.operators.volume import SHARED_MARGIN, VolumeConvolution
from redcli.restore import schedules
from redcli.restore.observation import floats
from redcli.restore.settings import Method
from redcli.restore.volumes import prior
from redcli.restore.volumes.light import Light, local_mean
from redcli.solvers import LINE_SEARCH, UNROLLED, load_solver
from redcli.solvers.loop import IterationStats, Schedule, drive
from redcli.solvers.squared_prior import squared
from redcli.solvers.steps import Step

# These were set on generated nuclei, tissue and beads, at 60 to 4,000 photons.
_PRIOR_STD = 3.0  # τ at full brightness, in √(noise × contrast). More is sharper and noisier.
_SIGMA_PER_NOISE = 0.9  # σ_f against the noise that a data step lets through. More is smoother.
_MOMENTUM = 0.5
_START_STEPS = 20  # More gather the light of points further, and gather the noise too.
# Later steps than these would slowly gather noise, so they smooth more and are drawn back.
_FREE_STEPS, _LATE_SIGMA, _ANCHOR_WEIGHT = 6, 1.2, 0.3
_SCENE_STEP = 0.4  # Between neighbouring voxels, as `wiener` assumes it: blur hides most contrast.


@dataclass(frozen=True)
class VolumeConfig:
    """All that the blocks of a stack share. The solver's units are (voxels − ground)/`unit`."""

    psf: Psf
    periodic: bool
    method: Method
    light: Light
    peak: float

    @property
    def unit(self) -> float:
        return self.peak if self.method.prescribed else self.light.contrast

    @property
    def noise(self) -> float:
        return self.light.noise * self.method.noise_factor / self.unit

    @property
    def solver(self) -> str:
        method = self.method
        if method.solver == "fp" and not method.prescribed and method.prior == "laplacian":
            return UNROLLED
        return LINE_SEARCH if method.line_search else method.solver

    def _amplified_noise(self, tau: float) -> float:
        """The deviation of the noise after a data step. A sharp PSF lets more of it through."""
        power = VolumeConvolution(self.psf, (16, 16, 16)).power
        gains = power / (power + (self.noise / tau) ** 2) ** 2
        return self.noise * float(gains.mean()) ** 0.5

    @cached_property
    def schedule(self) -> Schedule:
        method = self.method
        if method.as_told:
            return schedules.tuned(
                method, method.tuning, self.noise, self.light.contrast / self.unit
            )
        tau = _PRIOR_STD * self.noise**0.5
        sigma_f = _SIGMA_PER_NOISE * self._amplified_noise(tau)
        sigma_f *= method.tuning.sigma_f / DenoiserTuning.sigma_f
        step = Step(sigma_f, tau**-2, beta=tau**-2, inner=method.m2 or 1)
        steps = [step]
        if self.solver == UNROLLED:
            onward = replace(step, momentum=_MOMENTUM)
            late = replace(onward, sigma_f=_LATE_SIGMA * sigma_f, anchor_weight=_ANCHOR_WEIGHT)
            steps = [step, step, *(_FREE_STEPS - 2) * [onward], late]
        return Schedule(steps, method.iterations or method.defaults.steps, method.tol or 0.0)


@dataclass(frozen=True)
class BlockTask:
    """`voxels` is (z, rows, cols), in the file's units, as `ceiling` is."""

    config: VolumeConfig
    voxels: Array
    valid: Array | None
    ceiling: float | None


@dataclass(frozen=True)
class BlockResult:
    """In the solver's units."""

    voxels: Array
    history: list[IterationStats]
    mean_squared_residual: float


def _observed(task: BlockTask) -> Array:
    """Each voxel that was not seen is taken from the nearest that was."""
    voxels, config = task.voxels, task.config
    if task.valid is not None and not task.valid.any():
        return np.zeros((1, *voxels.shape), np.float32)
    if task.valid is not None:
        voxels = voxels[tuple(ndimage.distance_transform_edt(~task.valid, None, False, True))]
    return floats(voxels, None, config.light.ground, config.unit)[None]


def _fidelity(task: BlockTask) -> VolumeFidelity:
    config, light, observed = task.config, task.config.light, _observed(task)
    ceiling = None if task.ceiling is None else (task.ceiling - 0.5 - light.ground) / config.unit
    data = Measurement(observed, config.noise, light.contrast / config.unit, task.valid, ceiling)
    variance: Array | float = config.noise**2
    if light.photons and not config.method.is_baseline:
        level = local_mean(observed) * config.unit + light.ground
        variance *= light.photons.variance(level) / light.noise / light.noise
    operator = VolumeConvolution(
        config.psf, task.voxels.shape, config.periodic, margin=SHARED_MARGIN
    )
    stiffness = None if config.method.as_told else prior.stiffness
    return VolumeFidelity(data, operator, variance, stiffness)


def _flat(fidelity: VolumeFidelity) -> Array:
    level = max(float(fidelity.data.observed.mean()), fidelity.data.noise / 2)
    return np.full((1, *fidelity.operator.canvas), level, np.float32)


def _wiener(fidelity: VolumeFidelity) -> Array:
    operator, data = fidelity.operator, fidelity.data
    damping = operator.laplacian() * (data.noise / data.contrast / _SCENE_STEP) ** 2
    response = operator.otf.conj() / (operator.power + damping)
    return operator.filtered(operator.extend(data.observed), response)


def _gathered(fidelity: VolumeFidelity) -> Array:
    """Richardson-Lucy with Nesterov's momentum, from a flat start.

    A microscope passes nothing of a whole cone of frequencies. Only steps that multiply fill it in
    quickly, which is what clears the haze.
    """
    operator, data, lift = fidelity.operator, fidelity.data, fidelity.data.noise / 2
    coverage = np.maximum(operator.adjoint(np.ones_like(data.observed)), 0) + 1e-3
    x = previous = _flat(fidelity)
    for step in range(_START_STEPS):
        ahead = np.maximum(x + max(step - 1, 0) / (step + 2) * (x - previous), 0.3 * x)
        predicted = np.maximum(operator.forward(ahead), 0)
        excess = np.maximum(data.compare(predicted)[0] / (predicted + lift), -1)
        ahead *= np.maximum(1 + operator.adjoint(excess) / coverage, 0)
        previous, x = x, ahead
    return x


def _start(fidelity: VolumeFidelity, method: Method) -> Array:
    if method.solver == "bicubic":
        return fidelity.operator.extend(fidelity.data.observed)
    if method.solver == "rl":
        return _flat(fidelity)
    return _wiener(fidelity) if method.is_baseline else _gathered(fidelity)


def _denoiser(config: VolumeConfig, operator: VolumeConvolution) -> tuple[Denoiser, int]:
    """The solver's f, and how often each call of it goes through the stack."""
    method = config.method
    if method.is_baseline:
        return lambda x, sigma: x, 0
    denoise = adapters.plain(method.engine, 1)
    denoise = denoise if method.prescribed else prior.stabilised(denoise)
    if config.solver == UNROLLED:
        return prior.in_turn(denoise, operator, config.schedule.iterations), 1
    denoise = prior.averaged(denoise, operator)
    return (squared(denoise), 6) if method.prior == "squared" else (denoise, 3)


def solve_block(task: BlockTask, tick: Callable[[], None] | None = None) -> BlockResult:
    """`tick` is called after each of the solver's steps."""
    config, fidelity = task.config, _fidelity(task)
    denoise, cost = _denoiser(config, fidelity.operator)
    solver, start = load_solver(config.solver), _start(fidelity, config.method)
    watch = (lambda x: tick()) if tick else None
    x, history = drive(solver, fidelity, denoise, start, config.schedule, watch=watch)
    residual = fidelity.residual(x)
    return BlockResult(
        np.maximum(fidelity.operator.crop(x)[0], 0),
        [replace(stats, calls=stats.calls * cost) for stats in history],
        dot(residual, residual) / residual.size,
    )
