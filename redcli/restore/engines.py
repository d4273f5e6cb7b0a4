"""Denoisers as the solvers call them: on all of a picture's planes at once."""

import itertools
from typing import Any

import numpy as np

from redcli.arrays import Denoiser, Image, Planes
from redcli.degradation.operator import Optics
from redcli.denoisers import load_denoiser, unet, unet_job
from redcli.restore.settings import Method

_OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(
    np.float32
)
_LATE_STEP = 100
_TURNS = (0, 7, 3, 4, 1, 6, 2, 5)


def network_for(
    engine: str | Denoiser,
    channels: int,
    white_noise: bool = False,
    large: bool = False,
    scale: int = 1,
) -> unet.Network | None:
    """The network of ours that an engine stands for, if it is one."""
    if isinstance(engine, str) and engine == "unet":
        return unet.shipped(channels, white_noise, large, scale)
    loaded = load_denoiser(engine)
    return loaded if isinstance(loaded, unet.Network) else None


def restoring_network(method: Method, channels: int, optics: Optics | None) -> unet.Network | None:
    """Chosen in one place, since a network must run under the schedule learned with it."""
    scale = optics.scale if optics else 1
    return network_for(method.engine, channels, large=method.preset == "best", scale=scale)


def _mixed(matrix: Image, planes: Planes) -> Planes:
    return np.einsum("ij,jrc->irc", matrix, planes)


def plain(engine: str | Denoiser, channels: int, views: int = 1, large: bool = False) -> Denoiser:
    """One fixed f. A network of ours is averaged over `views` flips and turns."""
    if network := network_for(engine, channels, white_noise=True, large=large):
        return lambda x, sigma: np.mean(
            [network.run(x, sigma, turn=turn) for turn in _TURNS[:views]], 0
        )
    denoise = load_denoiser(engine)
    # Noise stays white under this rotation, while the detail gathers in one plane. The median has
    # no use for that, and a user's denoiser is promised pictures between 0 and 1.
    rotate = (
        channels == 3
        and isinstance(engine, str)
        and engine != "median"
        and ":" not in engine
        and "." not in engine
    )

    def each_plane(x: Planes, sigma: float) -> Planes:
        planes = np.stack(
            [denoise(plane, sigma) for plane in (_mixed(_OPPONENT, x) if rotate else x)]
        )
        return _mixed(_OPPONENT.T, planes) if rotate else planes

    return each_plane


class Informed:
    """The network in its learned schedule: told what the data step left, turned at each call."""

    def __init__(self, network: unet.Network, optics: Optics, noise: float, views: int = 1) -> None:
        self._network, self._noise, self._scale, self._views = network, noise, optics.scale, views
        side = optics.scale * -(-max(72, 2 * max(optics.kernel.shape)) // optics.scale)
        self._power, self._aliased = unet_job.powers(optics.kernel, optics.scale, side)
        self._bands = unet_job.bands(side)
        self._steps, self._turns = itertools.count(), itertools.cycle(_TURNS)

    def _hints(self, sigma: float, step: int) -> Any:
        reach = sigma / unet_job.SIGMA_PER_REACH
        passed = (self._bands * self._power / (self._aliased + (self._noise / reach) ** 2)).sum(
            (1, 2)
        )
        return unet_job.hints(passed, reach, self._noise, step, self._scale, np)

    def __call__(self, x: Planes, sigma: float) -> Planes:
        hints = self._hints(sigma, next(self._steps))
        total = self._network.run(x, sigma, hints, next(self._turns))
        for _ in range(self._views - 1):
            total += self._network.run(x, sigma, hints, next(self._turns))
        return total / self._views if self._views > 1 else total

    def settled(self, x: Planes, sigma: float) -> Planes:
        """The fixed f of a long run's late steps, without the turns."""
        return self._network.run(x, sigma, self._hints(sigma, _LATE_STEP))
