"""Unfinished restorations: the fixed-point solver in torch, so that gradients pass through it."""

import io
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Self

import numpy as np
import torch
from PIL import Image as Pillow
from scipy import ndimage
from torch import Tensor

from redcli.arrays import Planes
from redcli.degradation import spectra
from redcli.denoisers import unet_job
from redcli.training.blurs import Damage
from redcli.training.network import UNet


@dataclass(frozen=True)
class Runs:
    """A batch of restorations, each with its own damage and its own progress."""

    clean: Tensor
    observed: Tensor
    sampled: Tensor
    transfer: Tensor
    power: Tensor
    aliased_power: Tensor
    traits: Tensor
    noise: Tensor
    scale: Tensor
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

    def moved_to(self, estimate: Tensor) -> Self:
        return replace(self, estimate=estimate, previous=self.estimate, step=self.step + 1)


def _smooth_part(clean: Planes) -> Planes:
    """Moisan's smooth component, which holds the jumps between a crop's opposite edges."""
    laplacian = spectra.laplacian(clean.shape[1:])
    laplacian[0, 0] = np.inf
    return spectra.filtered(spectra.edge_steps(clean), 1 / laplacian) + clean.mean(
        (1, 2), keepdims=True
    )


def _as_jpeg(planes: Planes, quality: int) -> Planes:
    top = max(float(planes.max()), 1.0)
    pixels = np.clip(np.round(planes.transpose(1, 2, 0) * 255 / top), 0, 255).astype(np.uint8)
    saved = io.BytesIO()
    Pillow.fromarray(pixels.squeeze()).save(saved, "JPEG", quality=quality)
    return np.atleast_3d(np.asarray(Pillow.open(saved), np.float32)).transpose(2, 0, 1) * top / 255


def random_noise(shape: tuple[int, ...], rng: np.random.Generator, white: bool) -> Planes:
    """Noise of deviation 1. A camera's is shared between neighbours and between channels."""
    noise = rng.standard_normal(shape, np.float32)
    if white:
        return noise
    noise = noise + rng.uniform(0, 2) * noise.mean(0)
    noise = ndimage.gaussian_filter(noise, rng.uniform(0.3, 0.7), axes=(1, 2), mode="wrap")
    return noise / noise.std() / 1.3


def _observe(
    clean: Planes, damage: Damage, rng: np.random.Generator, ideal: bool
) -> tuple[Planes, float]:
    """The observation, at times with the flaws of a real one, and the noise level to assume."""
    shape = clean.shape[1:]
    blurred = spectra.filtered(clean, spectra.transfer(damage.psf, shape))
    flaw = 1.0 if ideal else rng.random()
    observed = blurred + damage.noise * random_noise(clean.shape, rng, white=flaw > 0.07)
    if 0.07 < flaw < 0.16:
        psf = ndimage.gaussian_filter(np.pad(damage.psf, 2), rng.uniform(0.3, 0.7))
        psf = psf * np.exp(0.25 * ndimage.gaussian_filter(rng.normal(0, 3, psf.shape), 1))
        error = spectra.filtered(clean, spectra.transfer(psf / psf.sum(), shape)) - blurred
        observed += rng.choice((-1, 1)) * error
        return observed, float(np.hypot(damage.noise, error.std()))
    if 0.16 < flaw < 0.21 and damage.scale == 1:
        observed = _as_jpeg(observed, int(rng.integers(70, 97)))
        return observed, 1.2 * max(float((observed - blurred).std()), damage.noise)
    return observed, damage.noise * (1 if ideal else float(np.exp(rng.normal(0.03, 0.07))))


def start(clean: Planes, damage: Damage, rng: np.random.Generator, ideal: bool = False) -> Runs:
    """Degrade a square crop and make the solver's first guess."""
    side, scale = clean.shape[-1], damage.scale
    observed, noise = _observe(clean, damage, rng, ideal)
    transfer = spectra.transfer(damage.psf, (side, side))
    sampled = np.zeros((1, side, side), np.float32)
    sampled[:, ::scale, ::scale] = 1

    # Starting from the smooth part spares the crop the false edges of a periodic blur.
    guess, prior = _smooth_part(clean), spectra.scene_power((side, side))
    misfit = (observed - spectra.filtered(guess, transfer))[:, ::scale, ::scale]
    expected = spectra.fold(prior * np.abs(transfer) ** 2, (side, side), scale) + noise**2
    spread = np.zeros_like(guess)
    spread[:, ::scale, ::scale] = spectra.filtered(misfit, 1 / expected)
    guess = guess + spectra.filtered(spread, prior * transfer.conj())

    power, aliased = unet_job.powers(damage.psf, scale, side)
    traits = unet_job.traits(damage.psf, scale, noise)
    values = (
        clean,
        observed,
        sampled,
        transfer[None],
        power[None],
        aliased[None],
        traits,
        noise,
        scale,
        guess,
        guess,
        0,
    )
    typed = (np.asarray(v, np.complex64 if np.iscomplexobj(v) else np.float32) for v in values)
    return Runs(*(torch.from_numpy(value[None]) for value in typed))


@cache
def _bands(side: int) -> Tensor:
    return torch.from_numpy(unet_job.bands(side))


def _each(values: Tensor) -> Tensor:
    return values[:, None, None, None]


def data_step(runs: Runs, schedule: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The next iterate, with the σ_f and the hints to denoise it by."""
    row = schedule[runs.step.long().clamp(max=len(schedule) - 1)]
    reach = torch.exp((row[:, :-1] * runs.traits).sum(1))
    ahead = runs.estimate + _each(row[:, -1]) * (runs.estimate - runs.previous)
    misfit = runs.sampled * (
        runs.observed - torch.fft.irfft2(runs.transfer * torch.fft.rfft2(ahead))
    )
    expected = runs.aliased_power + _each(runs.noise / reach) ** 2
    iterate = ahead + torch.fft.irfft2(runs.transfer.conj() * torch.fft.rfft2(misfit) / expected)
    passed = torch.einsum("bcij,kij->bk", runs.power / expected, _bands(iterate.shape[-1]))
    hints = unet_job.hints(passed, reach, runs.noise, runs.step, runs.scale, torch)
    return iterate, _each(unet_job.SIGMA_PER_REACH * reach), hints


def denoise(network: UNet, image: Tensor, sigma: Tensor, hints: Tensor, turn: int) -> Tensor:
    """One call of the network, on one of the picture's eight flips and turns."""
    flips = [axis for axis, bit in ((2, 1), (3, 2)) if turn & bit]
    order = (0, 1, 3, 2) if turn & 4 else (0, 1, 2, 3)
    noise = network((image / sigma).flip(flips).permute(order), hints)
    return image - sigma * noise.permute(order).flip(flips)
