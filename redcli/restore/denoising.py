"""`denoise`: one call of the denoiser, where there is no blur to invert."""

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.denoisers import adapters
from redcli.fidelity.conjugate_gradients import rms
from redcli.fidelity.noise import Photons
from redcli.restore.config import SolverConfig
from redcli.solvers.loop import IterationStats


def _without_photon_noise(
    y: Planes, denoise: Denoiser, photons: Photons, strength: float
) -> Planes:
    """Anscombe's transform makes the noise uniform; Mäkitalo and Foi's inverse is unbiased."""
    counts = np.maximum((y - photons.dark) / photons.gain, -3 / 8)
    calm = np.maximum(denoise(2 * np.sqrt(counts + 3 / 8), strength), 1.5**0.5)
    counts = calm**2 / 4 - 1 / 8 + 1.5**0.5 * (1 / 4 / calm + 5 / 8 / calm**3) - 11 / 8 / calm**2
    return counts * photons.gain + photons.dark


def denoised(y: Planes, config: SolverConfig) -> tuple[Planes, list[IterationStats]]:
    method, ensemble = config.method, 1
    if network := adapters.network_for(method.engine, "denoising", len(y)):
        ensemble, like = method.defaults.denoising_ensemble, config.noise_profile
        denoise = adapters.ensembled(network, ensemble, None if config.sensor.photons else like)
    else:
        denoise = adapters.plain(method.engine, len(y))
    if config.sensor.photons:
        x = _without_photon_noise(y, denoise, config.sensor.photons, method.strength)
    else:
        x = denoise(y, config.noise)
    return x, [IterationStats(ensemble, 0.0, rms(x - y))]
