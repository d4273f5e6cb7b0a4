"""Denoisers as the solvers call them: on all of a picture's planes at once."""

import itertools

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Denoiser, Planes, image_of, planes_of
from redcli.denoisers import ENGINES, conditioning, load_denoiser, unet
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.fidelity.srgb import OPPONENT, mixed
from redcli.operators.base import ForwardModel

_WRAP = 16  # Pixels. What lies further off hardly sways the network, and costs time.
_SHADING = 33  # Pixels. Noise has next to nothing so coarse.
_LATE_STEP = 100  # By this step the hint for a run's progress has stopped changing.
DIHEDRAL_ORDER = (0, 7, 3, 4, 1, 6, 2, 5)
"""The eight flips and turns, each as unlike the one before as it can be."""


def network_for(engine: str | Denoiser, job: unet.Job, channels: int) -> unet.Network | None:
    """The network of ours that an engine stands for, if it is one."""
    if isinstance(engine, str) and engine == "unet":
        return unet.shipped(job, channels)
    loaded = load_denoiser(engine)
    return loaded if isinstance(loaded, unet.Network) else None


def ensembled(network: unet.Network, size: int, like: NoiseProfile | None) -> Denoiser:
    """The mean over so many dihedral transforms."""
    return lambda x, sigma: np.mean(
        [network.denoise(x, sigma, like, dihedral) for dihedral in DIHEDRAL_ORDER[:size]], 0
    )


def by_place(denoise: Denoiser, factors: Array) -> Denoiser:
    """For noise whose level is σ times smooth `factors`: the detail is scaled to make it even."""

    def evened(x: Planes, sigma: float) -> Planes:
        shading = ndimage.uniform_filter(x, _SHADING, axes=(1, 2))
        even = shading + (x - shading) / factors
        return np.asarray(x + factors * (denoise(even, sigma) - even))

    return evened


def turning(network: unet.Network) -> Denoiser:
    """Each call sees the picture under the next dihedral transform."""
    dihedrals = itertools.cycle(DIHEDRAL_ORDER)
    return lambda x, sigma: network.denoise(x, sigma, None, next(dihedrals))


def plain(engine: str | Denoiser, channels: int) -> Denoiser:
    """One fixed f, for white noise."""
    if network := network_for(engine, "prior", channels):
        return network.denoise
    denoise = load_denoiser(engine)
    if channels == 3 and getattr(denoise, "channels", 1) == 3:
        return lambda x, sigma: planes_of(denoise(image_of(x), sigma))
    # A user's denoiser is promised pictures between 0 and 1, so it gets the channels as they are.
    entry = ENGINES.get(engine) if isinstance(engine, str) else None
    rotate = channels == 3 and entry is not None and entry.opponent

    def each_plane(x: Planes, sigma: float) -> Planes:
        planes = np.stack(
            [denoise(plane, sigma) for plane in (mixed(OPPONENT, x) if rotate else x)]
        )
        return mixed(OPPONENT.T, planes) if rotate else planes

    return each_plane


def wrapping(denoise: Denoiser) -> Denoiser:
    """A denoiser that sees the opposite edge beyond each edge, so that a tile still tiles."""
    pads, inside = ((0, 0), (_WRAP, _WRAP), (_WRAP, _WRAP)), np.s_[:, _WRAP:-_WRAP, _WRAP:-_WRAP]
    return lambda x, sigma: denoise(np.pad(x, pads, "wrap"), sigma)[inside].copy()


class ConditionedDenoiser:
    """The network within its learned schedule. It counts its calls, so it serves for one run.

    Each call is told what the data step took from the observation, and sees the picture under the
    next `ensemble` dihedral transforms. The first `rough` calls may be in int8.
    """

    def __init__(
        self,
        network: unet.Network,
        model: ForwardModel,
        noise: float,
        ensemble: int = 1,
        rough: int = 0,
    ) -> None:
        self._network, self._noise, self._ensemble = network, noise, ensemble
        self._scale, self._rough = model.scale, rough
        self._power, self._aliased = model.conditioning()
        self._bands = conditioning.bands(len(self._power))
        self._steps, self._dihedrals = itertools.count(), itertools.cycle(DIHEDRAL_ORDER)

    def _hints(self, sigma: float, step: int) -> Array:
        prior_std = sigma / conditioning.SIGMA_PER_PRIOR_STD
        expected = self._aliased + (self._noise / prior_std) ** 2
        measured = (self._bands * self._power / expected).sum((1, 2))
        return conditioning.hints(measured, prior_std, self._noise, step, self._scale, np)

    def __call__(self, x: Planes, sigma: float) -> Planes:
        step = next(self._steps)
        hints, rough = self._hints(sigma, step), step < self._rough
        total = self._network.run(x, sigma, hints, next(self._dihedrals), rough)
        for _ in range(self._ensemble - 1):
            total += self._network.run(x, sigma, hints, next(self._dihedrals), rough)
        return total / self._ensemble if self._ensemble > 1 else total

    def settled(self, x: Planes, sigma: float) -> Planes:
        """The fixed f of a long run's late steps, without the transforms."""
        return self._network.run(x, sigma, self._hints(sigma, _LATE_STEP))
