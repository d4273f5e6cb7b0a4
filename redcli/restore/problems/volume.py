"""Deconvolving one channel of a z-stack. The solver's 0 is its background."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Denoiser, Psf
from redcli.denoisers import DenoiserTuning, slicewise
from redcli.fidelity.richardson_lucy import start_without_haze
from redcli.fidelity.volume import VolumeFidelity
from redcli.operators.volume import VolumeConvolution, VolumeModel
from redcli.restore.config import SolverConfig
from redcli.restore.problems.base import Problem
from redcli.restore.stages.keeping_light import KeepingLight
from redcli.solvers import UNROLLED
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

# These were set on generated nuclei, tissue and beads, at 60 to 4,000 photons.
_PRIOR_STD = 3.0  # τ at full brightness, in √(noise × contrast). More is sharper and noisier.
_SIGMA_PER_NOISE = 0.9  # σ_f against the noise that a data step lets through. More is smoother.
_MOMENTUM = 0.5
# Later steps than these would slowly gather noise, so they smooth more and are drawn back.
_FREE_STEPS, _LATE_SIGMA, _ANCHOR_WEIGHT = 6, 1.2, 0.3
_SCENE_STEP = 0.4  # Between neighbouring voxels, as `wiener` assumes it: blur hides most contrast.
_CONTEXT = 2  # Voxels of the margin that are denoised too. The rest are too far off to matter.
_KNEE = 0.05  # Light below this is all held to much the same smoothness.


def _stiffness(x: Array) -> Array:
    """The prior's weight at each voxel. Bright ones vary more, and so may be moved further."""
    return 1 / (np.maximum(x, 0) + _KNEE)


def _stabilised(denoise: Denoiser) -> Denoiser:
    """The denoiser that goes with `_stiffness`: it works on the square root of the light."""

    def on_roots(x: Array, sigma: float) -> Array:
        roots = np.maximum(denoise(np.sqrt(np.maximum(x, 0) + _KNEE), sigma / 2), _KNEE**0.5)
        return np.asarray(roots**2 - _KNEE)

    return on_roots


def _amplified_noise(psf: Psf, noise: float, tau: float) -> float:
    """The deviation of the noise after a data step. A sharp PSF lets more of it through."""
    power = VolumeConvolution(psf, (16, 16, 16)).power
    return noise * float((power / (power + (noise / tau) ** 2) ** 2).mean()) ** 0.5


class VolumeDeblurring(Problem):
    stages = (KeepingLight(least=0.0),)
    operator: VolumeConvolution

    @classmethod
    def units(cls, config: SolverConfig, peak: float) -> tuple[float, float]:
        return config.found.black, peak if config.method.prescribed else config.found.contrast

    @classmethod
    def unrolls(cls, config: SolverConfig) -> bool:
        return True

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        method, noise = config.method, config.noise
        if method.fixed_settings:
            return super().plan(config)
        tau, psf = _PRIOR_STD * noise**0.5, cast(VolumeModel, config.model).psf
        sigma_f = _SIGMA_PER_NOISE * _amplified_noise(psf, noise, tau)
        sigma_f *= method.tuning.sigma_f / DenoiserTuning.sigma_f
        step = Step(sigma_f, tau**-2, beta=tau**-2, inner=method.m2 or 1)
        steps = [step]
        if config.solver == UNROLLED:
            onward = replace(step, momentum=_MOMENTUM)
            late = replace(onward, sigma_f=_LATE_SIGMA * sigma_f, anchor_weight=_ANCHOR_WEIGHT)
            steps = [step, step, *(_FREE_STEPS - 2) * [onward], late]
        return Schedule(steps, method.iterations or method.defaults.steps, method.tol or 0.0)

    @cached_property
    def fidelity(self) -> VolumeFidelity:
        config, found = self.config, self.config.found
        variance: Array | float = config.noise**2
        if found.photons and not config.method.is_baseline:
            level = ndimage.uniform_filter(self.observed, 3, axes=(1, 2, 3))
            level = level * config.unit + config.offset
            variance *= found.photons.variance(level) / found.noise / found.noise
        stiffness = None if config.method.fixed_settings else _stiffness
        return VolumeFidelity(self.data, self.operator, variance, stiffness)

    @cached_property
    def start(self) -> Array:
        operator, data, method = self.operator, self.data, self.config.method
        if method.solver == "bicubic":
            return operator.extend(data.observed)
        if method.is_baseline and method.solver != "rl":
            damping = operator.laplacian() * (data.noise / data.contrast / _SCENE_STEP) ** 2
            response = operator.otf.conj() / (operator.power + damping)
            return operator.filtered(operator.extend(data.observed), response)
        level = max(float(data.observed.mean()), data.noise / 2)
        flat = np.full((1, *operator.canvas), level, np.float32)
        return flat if method.is_baseline else start_without_haze(data, operator, flat)

    def prior(self) -> tuple[Denoiser, int]:
        denoise, near = super().prior()[0], self.operator.around(_CONTEXT)
        denoise = denoise if self.config.method.prescribed else _stabilised(denoise)
        if self.solver == UNROLLED:
            return slicewise.in_turn(denoise, near, self.schedule.iterations), 1
        return slicewise.averaged(denoise, near), 3

    @cached_property
    def frame(self) -> Array:
        return np.maximum(self.operator.crop(self.x), 0)
