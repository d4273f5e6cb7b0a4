"""`denoise`: the denoiser alone, where there is no blur to invert."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Denoiser, Planes
from redcli.denoisers import adapters
from redcli.denoisers.unet import Network
from redcli.fidelity.conjugate_gradients import rms
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.resampling import block_means
from redcli.restore.config import SolverConfig
from redcli.solvers.loop import IterationStats

_COARSE_BAND = 1.5  # Pixels. What a Gaussian this wide lets through, both sizes have seen well.
_LEAST_SIDE = 32


def _halved(planes: Planes) -> Planes:
    return np.stack([block_means(plane, 2) for plane in planes])


def _with_coarse_opinion(
    x: Planes, y: Planes, network: Network, noise: float, like: NoiseProfile
) -> Planes:
    """Blotches that are too wide for the network to tell from the scene are small at half size."""
    if min(y.shape[1:]) < _LEAST_SIDE:
        return x
    half, small = like.halved(), _halved(y)
    coarse = network.denoise(small, noise * half.deviation / like.deviation, half)
    change = (coarse - _halved(x)).repeat(2, 1).repeat(2, 2)[:, : x.shape[1], : x.shape[2]]
    return np.asarray(x + ndimage.gaussian_filter(change, _COARSE_BAND, axes=(1, 2)) / 2)


def _without_photon_noise(
    y: Planes, denoise: Denoiser, photons: Photons, strength: float
) -> Planes:
    """Anscombe's transform makes the noise uniform; Mäkitalo and Foi's inverse is unbiased."""
    counts = np.maximum((y - photons.dark) / photons.gain, -3 / 8)
    calm = np.maximum(denoise(2 * np.sqrt(counts + 3 / 8), strength), 1.5**0.5)
    counts = calm**2 / 4 - 1 / 8 + 1.5**0.5 * (1 / 4 / calm + 5 / 8 / calm**3) - 11 / 8 / calm**2
    return counts * photons.gain + photons.dark


def denoised(y: Planes, config: SolverConfig) -> tuple[Planes, list[IterationStats]]:
    method, ensemble, like = config.method, 1, config.noise_profile
    if network := adapters.network_for(method.engine, "denoising", len(y)):
        ensemble = method.defaults.denoising_ensemble
        denoise = adapters.ensembled(network, ensemble, None if config.sensor.photons else like)
    else:
        denoise = adapters.plain(method.engine, len(y))
    if config.sensor.photons:
        x = _without_photon_noise(y, denoise, config.sensor.photons, method.strength)
    else:
        x = denoise(y, config.noise)
        if network and like and like.is_structured:
            x = _with_coarse_opinion(x, y, network, config.noise, like)
    return x, [IterationStats(ensemble, 0.0, rms(x - y))]
