"""Unfinished restorations: the unrolled solver in torch, so that gradients pass through it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Self

import numpy as np
import torch
from torch import Tensor

from redcli.arrays import Planes
from redcli.denoisers import conditioning
from redcli.operators import fourier
from redcli.operators.psf import on_grid, phase
from redcli.training.blurs import Damage
from redcli.training.cameras import shoot
from redcli.training.network import UNet
from redcli.training.noises import Noisy


@dataclass(frozen=True)
class Runs:
    """A batch of restorations, each with its own damage and its own progress.

    `black` and `white` bound the scene and its shot, and are infinite if neither was clipped.
    """

    clean: Tensor
    observed: Tensor
    sampled: Tensor
    otf: Tensor
    power: Tensor
    aliased_power: Tensor
    traits: Tensor
    noise: Tensor
    scale: Tensor
    black: Tensor
    white: Tensor
    estimate: Tensor
    previous: Tensor
    step: Tensor

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(torch.cat([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def pick(self, index: int) -> Self:
        return type(self)(
            *(getattr(self, f.name)[index : index + 1].detach() for f in fields(self))
        )

    def as_colour(self) -> Self:
        """Grey runs as three copies, whose shared noise is √3 times as strong in their luma."""
        pictures = ("clean", "observed", "estimate", "previous")
        copies = {name: getattr(self, name).repeat(1, 3, 1, 1) for name in pictures}
        traits = self.traits + torch.tensor([0, np.log(3) / 2, 0, 0], dtype=torch.float32)
        return replace(self, **copies, traits=traits, noise=self.noise * 3**0.5)

    def moved_to(self, estimate: Tensor) -> Self:
        estimate = estimate.clamp(_each(self.black), _each(self.white))
        return replace(self, estimate=estimate, previous=self.estimate, step=self.step + 1)


def _smooth_part(clean: Planes) -> Planes:
    """Moisan's smooth component, which holds the jumps between a crop's opposite edges."""
    laplacian = fourier.laplacian(clean.shape[1:])
    laplacian[0, 0] = np.inf
    return fourier.filtered(fourier.edge_steps(clean), 1 / laplacian) + clean.mean(
        (1, 2), keepdims=True
    )


def start(
    clean: Planes,
    damage: Damage,
    rng: np.random.Generator,
    ideal: bool = False,
    clipped: bool = False,
) -> Runs:
    """Degrade a square crop and make the solver's Wiener estimate.

    A `clipped` crop reaches black and white, which its shot cannot pass.
    """
    side, scale = clean.shape[-1], damage.scale
    # The network learns where the samples lie against its own strides, so they lie as in use.
    damage = replace(damage, psf=on_grid(damage.psf, scale, damage.grid))
    first = phase(scale, damage.grid)
    samples = np.s_[:, first::scale, first::scale]
    shot = shoot(clean, damage, rng, ideal)
    black, white = (clean.min(), clean.max()) if clipped else (-np.inf, np.inf)
    observed, noise = np.clip(shot.pixels, black, white), shot.noise
    otf = fourier.otf(damage.psf, (side, side))
    sampled = np.zeros((1, side, side), np.float32)
    sampled[samples] = 1

    # Starting from the smooth part spares the crop the false edges of a periodic blur.
    guess, prior = _smooth_part(clean), fourier.scene_power((side, side))
    residual = (observed - fourier.filtered(guess, otf))[samples]
    expected = fourier.fold(prior * np.abs(otf) ** 2, (side, side), scale) + noise**2
    spread = np.zeros_like(guess)
    spread[samples] = fourier.filtered(residual, 1 / expected)
    guess = guess + fourier.filtered(spread, prior * otf.conj())

    power, aliased = conditioning.powers(damage.psf, scale, side)
    traits = conditioning.traits(damage.psf, scale, noise)
    values = (
        clean,
        observed,
        sampled,
        otf[None],
        power[None],
        aliased[None],
        traits,
        noise,
        scale,
        black,
        white,
        guess,
        guess,
        0,
    )
    typed = (np.asarray(v, np.complex64 if np.iscomplexobj(v) else np.float32) for v in values)
    return Runs(*(torch.from_numpy(value[None]) for value in typed))


@cache
def _bands(side: int) -> Tensor:
    return torch.from_numpy(conditioning.bands(side))


def _each(values: Tensor) -> Tensor:
    return values[:, None, None, None]


def data_step(runs: Runs, schedule: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The next iterate, with the σ_f and the hints to denoise it by."""
    row = schedule[runs.step.long().clamp(max=len(schedule) - 1)]
    prior_std = torch.exp((row[:, :-1] * runs.traits).sum(1))
    ahead = runs.estimate + _each(row[:, -1]) * (runs.estimate - runs.previous)
    predicted = torch.fft.irfft2(runs.otf * torch.fft.rfft2(ahead))
    beyond = ((runs.observed >= _each(runs.white)) & (predicted > runs.observed)) | (
        (runs.observed <= _each(runs.black)) & (predicted < runs.observed)
    )
    residual = runs.sampled * ~beyond * (runs.observed - predicted)
    expected = runs.aliased_power + _each(runs.noise / prior_std) ** 2
    iterate = ahead + torch.fft.irfft2(runs.otf.conj() * torch.fft.rfft2(residual) / expected)
    measured = torch.einsum("bcij,kij->bk", runs.power / expected, _bands(iterate.shape[-1]))
    hints = conditioning.hints(measured, prior_std, runs.noise, runs.step, runs.scale, torch)
    return iterate, _each(conditioning.SIGMA_PER_PRIOR_STD * prior_std), hints


def denoise(network: UNet, image: Tensor, sigma: Tensor, hints: Tensor, dihedral: int) -> Tensor:
    """One call of the network, on one of the picture's eight dihedral transforms."""
    flips = [axis for axis, bit in ((2, 1), (3, 2)) if dihedral & bit]
    order = (0, 1, 3, 2) if dihedral & 4 else (0, 1, 2, 3)
    noise = network((image / sigma).flip(flips).permute(order), hints)
    return image - sigma * noise.permute(order).flip(flips)


def denoise_shots(network: UNet, shots: list[Noisy], profiled: bool) -> tuple[Tensor, Tensor]:
    """The shots denoised, and clean. A colour network sees a grey one as three copies."""

    def batch(pictures: Iterable[Planes]) -> Tensor:
        copies = [x.repeat(network.channels // len(x), 0) for x in pictures]
        return torch.from_numpy(np.array(copies, np.float32))

    levels = [s.profile.sigma * (network.channels / len(s.pixels)) ** 0.5 for s in shots]
    white = conditioning.WHITE_NOISE
    hints = [conditioning.noise_hints(shot.profile) if profiled else white for shot in shots]
    sigma, told = (torch.from_numpy(np.array(values, np.float32)) for values in (levels, hints))
    calm = denoise(network, batch(shot.pixels for shot in shots), _each(sigma), told, 0)
    return calm, batch(shot.clean for shot in shots)
