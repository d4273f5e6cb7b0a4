"""Unfinished restorations: the unrolled solver in torch, so that gradients pass through it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from redcli.arrays import Array, Planes
from redcli.denoisers import conditioning
from redcli.estimation.subsampling import find_subsampling
from redcli.fidelity import chroma
from redcli.fidelity.srgb import LUMA
from redcli.operators import fourier
from redcli.operators.psf import on_grid, phase
from redcli.training import cameras, chains
from redcli.training.blurs import Damage
from redcli.training.noises import Noisy

Forward = Callable[[Tensor, Tensor], Tensor]
"""The network, perhaps compiled."""


class Runs(NamedTuple):
    """A batch of restorations, each with its own damage and its own progress.

    `black` and `white` bound the scene and its shot, and are infinite if neither was clipped.
    """

    clean: Tensor
    observed: Tensor
    sampled: Tensor
    chroma_kept: Tensor
    """Two matrices: what the shot keeps of the chroma in a column, and in a row."""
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
    length: Tensor
    """The step at which training is to drop it."""

    def on(self, channels: int) -> "Runs":
        """Grey runs as three copies, whose shared noise is √3 times as strong in their luma."""
        count = channels // self.clean.shape[1]
        pictures = ("clean", "observed", "estimate", "previous")
        copies = {name: getattr(self, name).repeat(1, count, 1, 1) for name in pictures}
        traits = self.traits + self.traits.new_tensor([0, np.log(count) / 2, 0, 0])
        return self._replace(**copies, traits=traits, noise=self.noise * count**0.5)

    def moved_to(self, estimate: Tensor) -> "Runs":
        estimate = estimate.clamp(_each(self.black), _each(self.white))
        return self._replace(estimate=estimate, previous=self.estimate, step=self.step + 1)

    @torch.no_grad()
    def renewed(self, fresh: "Runs") -> "Runs":
        """With `fresh` ones in place of those that have ended or diverged."""
        error = (self.estimate - self.clean).square().mean((1, 2, 3))
        going = (self.step < self.length) & (error < 0.1)
        pairs = zip(self, fresh, strict=True)
        return Runs(*(a.where(going.view(-1, *[1] * (a.ndim - 1)), b) for a, b in pairs))


class Shots(NamedTuple):
    """A batch of noisy crops. `sigma` and `hints` are what the network is told of them."""

    clean: Tensor
    pixels: Tensor
    noise: Tensor
    sigma: Tensor
    hints: Tensor

    @classmethod
    def of(cls, shot: Noisy, channels: int, profiled: bool) -> "Shots":
        """A colour network sees a grey one as three copies."""
        count, noise = channels // len(shot.pixels), shot.profile.sigma
        hints = conditioning.noise_hints(shot.profile) if profiled else conditioning.WHITE_NOISE
        clean, pixels = shot.clean.repeat(count, 0), shot.pixels.repeat(count, 0)
        return cls(*map(_batch_of_one, (clean, pixels, noise, noise * count**0.5, hints)))

    def denoised(self, network: Forward) -> Tensor:
        return denoise(network, self.pixels, _each(self.sigma), self.hints, 0)


Batch = TypeVar("Batch", Runs, Shots)


def joined(parts: list[Batch]) -> Batch:
    return type(parts[0])(*map(torch.cat, zip(*parts, strict=True)))


def mapped(change: Callable[[Tensor], Tensor], batch: Batch) -> Batch:
    return type(batch)(*map(change, batch))


def _batch_of_one(value: object) -> Tensor:
    array = np.asarray(value)
    return torch.from_numpy(
        array.astype(np.complex64 if array.dtype.kind == "c" else np.float32)[None]
    )


def _smooth_part(clean: Planes) -> Planes:
    """Moisan's smooth component, which holds the jumps between a crop's opposite edges."""
    laplacian = fourier.laplacian(clean.shape[1:])
    laplacian[0, 0] = np.inf
    return fourier.filtered(fourier.edge_steps(clean), 1 / laplacian) + clean.mean(
        (1, 2), keepdims=True
    )


def _as_matrices(subsampling: chroma.Subsampling, side: int) -> list[Array]:
    same = np.eye(side)
    return [chroma.resampled(same, 0, x.phase) if x else same for x in subsampling.pairs]


def start(
    clean: Planes,
    damage: Damage,
    rng: np.random.Generator,
    ideal: bool = False,
    clipped: bool = False,
    length: int = 0,
) -> Runs:
    """Degrade a square crop and make the solver's Wiener estimate.

    A `clipped` crop reaches black and white, which its shot cannot pass.
    """
    side, scale = clean.shape[-1], damage.scale
    # The network learns where the samples lie against its own strides, so they lie as in use.
    damage = replace(damage, psf=on_grid(damage.psf, scale, damage.grid))
    first = phase(scale, damage.grid)
    samples = np.s_[:, first::scale, first::scale]
    if damage.assumed:
        clean = np.clip(clean / max(float(clean.max()), 1.0), 0, 1)
        shot = chains.shoot(clean, scale, damage.assumed, rng)
    else:
        shot = cameras.shoot(clean, damage, rng, ideal)
    black, white = (clean.min(), clean.max()) if clipped else (-np.inf, np.inf)
    observed, noise = np.clip(shot.pixels, black, white), shot.noise
    chroma_kept = np.stack([np.eye(side)] * 2)
    if damage.assumed and (subsampling := find_subsampling(observed[samples])):
        observed[samples] = subsampling.decoded(observed[samples])
        chroma_kept[samples] = _as_matrices(subsampling, side // scale)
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
        chroma_kept,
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
        length,
    )
    return Runs(*map(_batch_of_one, values))


@cache
def _bands(side: int, device: torch.device) -> Tensor:
    return torch.from_numpy(conditioning.bands(side)).to(device)


def _each(values: Tensor) -> Tensor:
    return values[:, None, None, None]


def data_step(runs: Runs, schedule: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The next iterate, with the σ_f and the hints to denoise it by."""
    row = schedule.index_select(0, runs.step.long().clamp(max=len(schedule) - 1))
    prior_std = torch.exp((row[:, :-1] * runs.traits).sum(1))
    ahead = runs.estimate + _each(row[:, -1]) * (runs.estimate - runs.previous)
    predicted = torch.fft.irfft2(runs.otf * torch.fft.rfft2(ahead))
    beyond = ((runs.observed >= _each(runs.white)) & (predicted > runs.observed)) | (
        (runs.observed <= _each(runs.black)) & (predicted < runs.observed)
    )
    residual = runs.sampled * ~beyond * (runs.observed - predicted)
    if residual.shape[1] == 3:
        luma = sum(map(torch.mul, residual.split(1, 1), LUMA.tolist()))
        down, across = runs.chroma_kept.split(1, 1)
        residual = luma + down @ (residual - luma) @ across.mT
    expected = runs.aliased_power + _each(runs.noise / prior_std) ** 2
    iterate = ahead + torch.fft.irfft2(runs.otf.conj() * torch.fft.rfft2(residual) / expected)
    bands = _bands(iterate.shape[-1], iterate.device)
    measured = torch.einsum("bcij,kij->bk", runs.power / expected, bands)
    hints = conditioning.hints(measured, prior_std, runs.noise, runs.step, runs.scale, torch)
    return iterate, _each(conditioning.SIGMA_PER_PRIOR_STD * prior_std), hints


def denoise(network: Forward, image: Tensor, sigma: Tensor, hints: Tensor, dihedral: int) -> Tensor:
    """One call of the network, on one of the picture's eight dihedral transforms."""
    flips = [axis for axis, bit in ((2, 1), (3, 2)) if dihedral & bit]
    order = (0, 1, 3, 2) if dihedral & 4 else (0, 1, 2, 3)
    noise = network((image / sigma).flip(flips).permute(order).contiguous(), hints)
    return image - sigma * noise.permute(order).flip(flips)
