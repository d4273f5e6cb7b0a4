"""`denoise`: the denoiser alone, where there is no blur to invert."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Planes
from redcli.denoisers import adapters
from redcli.denoisers.unet import Network
from redcli.fidelity.conjugate_gradients import rms
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.resampling import block_means
from redcli.restore.config import SolverConfig
from redcli.restore.problems.base import Problem
from redcli.restore.protection.flats import FlatAreas
from redcli.restore.protection.screening import Screening
from redcli.restore.stages.cold_pixels import ColdPixels
from redcli.restore.stages.destriping import Destriping
from redcli.restore.stages.keeping_light import KeepingLight
from redcli.restore.stages.noise_check import NoiseCheck
from redcli.restore.stages.texture import Texture
from redcli.restore.stages.unclipping import Unclipping
from redcli.solvers.loop import IterationStats, Schedule, Watcher
from redcli.solvers.steps import Step

_COARSE_BAND = 1.5  # Pixels. What a Gaussian this wide lets through, both sizes have seen well.
_LEAST_SIDE = 32


def _halved(planes: Planes) -> Planes:
    return np.stack([block_means(plane, 2) for plane in planes])


def _with_coarse_estimate(
    x: Planes, y: Planes, network: Network, noise: float, like: NoiseProfile
) -> Planes:
    """Blotches that are too wide for the network to tell from the scene are small at half size."""
    if min(y.shape[1:]) < _LEAST_SIDE:
        return x
    half, small = like.halved(), _halved(y)
    coarse = network.denoise(small, noise * half.deviation / like.deviation, half)
    change = (coarse - _halved(x)).repeat(2, 1).repeat(2, 2)[:, : x.shape[1], : x.shape[2]]
    return np.asarray(x + ndimage.gaussian_filter(change, _COARSE_BAND, axes=(1, 2)) / 2)


class Denoising(Problem):
    job, iterative = "denoising", False
    stages = (
        *(Destriping(), Screening(), Unclipping(), ColdPixels(), KeepingLight()),
        *(FlatAreas(), NoiseCheck(), Texture()),
    )

    @classmethod
    def plan(cls, config: SolverConfig) -> Schedule:
        given = config.method.sigma_f
        return Schedule([Step(given / 255 if given else config.noise, 0)], 1)

    def iterate(self, watch: Watcher | None = None) -> None:
        config, y, sigma = self.config, self.observed, self.schedule.opening[0].sigma_f
        method, photons, like = config.method, config.sensor.photons, config.noise_profile
        if network := config.network:
            calls = method.defaults.denoising_ensemble
            denoise = adapters.ensembled(network, calls, None if photons else like)
        else:
            denoise, calls = self.prior()
        if by_place := config.found.noise_map:
            denoise = adapters.by_place(denoise, by_place.at(self.task.region))
        if photons:
            self.x = photons.unstabilise(denoise(photons.stabilise(y), method.denoising_factor))
        else:
            self.x = denoise(y, sigma)
            if network and like and like.is_structured:
                self.x = _with_coarse_estimate(self.x, y, network, sigma, like)
        self.residual = y - self.x
        self.history = [IterationStats(calls, 0.0, rms(self.residual))]
