"""What the solver makes of a shot under a PSF that has an estimate's errors."""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from redcli.denoisers import conditioning
from redcli.training.network import UNet
from redcli.training.shots import Shots, spectra
from redcli.training.shots.draws import chance, each, log_uniform, uniform

_SOLVER_STEPS = 6
_FOOT = 0.05  # Keeps the curve from being flat at black.


def estimated_otf(psf: Tensor, soft: Tensor, side: int) -> Tensor:
    """From nearly right to lumpy, of the wrong size or another shot's. `soft` is overrated."""
    count, size = len(psf), psf.shape[-1]
    error = log_uniform(count, 0.08, 1)
    stretch = (error * torch.randn(count) * torch.where(chance(count, 0.2), 0.2, 0.03)).exp()
    stretch = stretch * torch.where(soft, uniform(count, 1, 1.5), 1)
    line = torch.linspace(-1, 1, size) / stretch[:, None]
    grid = torch.stack(torch.broadcast_tensors(line[:, None, :], line[:, :, None]), -1)
    psf = functional.grid_sample(psf, grid, "bicubic", align_corners=True).clamp(min=0)
    lumps = spectra.smoothed(torch.randn(count, 1, side, side), uniform(count, 0.7, 2.5))
    lumps = lumps[..., :size, :size] / lumps.std((2, 3), keepdim=True)
    # A power above 1 loses the faint tails.
    psf = psf ** each(1 + error * uniform(count, -0.2, 0.6)) * (lumps * each(0.5 * error)).exp()
    psf = psf / psf.sum((2, 3), keepdim=True)
    offsets = torch.arange(size) - size // 2
    down, across = (-(psf.sum(axis)[:, 0] * offsets).sum(1) for axis in (3, 2))
    otf = spectra.moved(spectra.otf(psf, side), down, across)
    otf = otf * spectra.gaussian(uniform(count, 0, 0.8) * error**0.25, side)
    otf = torch.where(each(chance(count, 0.04)), otf.roll(1, 0), otf)
    spike = spectra.gaussian(uniform(count, 0.4, 1.2), side)
    return otf + each(chance(count, 0.1) * error * uniform(count, 0.1, 0.7)) * (spike - otf)


@cache
def _bands(side: int, device: torch.device) -> Tensor:
    return torch.from_numpy(conditioning.bands(side)).to(device)


def solved(prior: UNet, shots: Shots, otf: Tensor) -> Tensor:
    """The default solver, near enough: its data steps are periodic, and in either light."""
    shot, count, side = shots.shot, len(otf), otf.shape[-2]
    linear = (shots.linear > 0) != chance(count, 0.05)
    gamma, power = each(torch.where(linear, 2.2, 1)), otf.abs() ** 2
    # The pipeline allows for much of what its model leaves unexplained.
    expected = spectra.filtered(shots.truth**gamma, otf).clamp(0, 1) ** (1 / gamma)
    misfit = spectra.luma(expected - shot).std((1, 2, 3)) * log_uniform(count, 0.5, 1.2)
    noise = torch.maximum(misfit, shots.noise).hypot(log_uniform(count, 0.003, 0.01))
    peakedness = (50 * power.mean((1, 2, 3))).log() / 3
    traits = torch.stack([1 + 0 * noise, (noise * 255 / 2).log(), 0 * noise, peakedness], 1)
    data = torch.fft.rfft2((shot + _FOOT) ** gamma)

    def data_step(x: Tensor, damping: Tensor) -> Tensor:
        light = (x.clamp(min=-_FOOT / 2) + _FOOT) ** gamma
        change = (data - otf * torch.fft.rfft2(light)) * otf.conj() / (power + damping)
        light = (light + torch.fft.irfft2(change)).clamp(min=(_FOOT / 2) ** gamma)
        return light ** (1 / gamma) - _FOOT

    x = previous = data_step(shot, each(noise / 0.08) ** 2 * (spectra.laplacian(side) + 1e-3))
    for step, row in enumerate(prior.schedule[:_SOLVER_STEPS]):
        prior_std = (row[:-1] * traits).sum(1).exp()
        damping, sigma = each(noise / prior_std) ** 2, conditioning.SIGMA_PER_PRIOR_STD * prior_std
        x, previous = data_step(x + row[-1] * (x - previous), damping), x
        measured = torch.einsum("bcij,kij->bk", power / (power + damping), _bands(side, x.device))
        hints = conditioning.hints(
            measured, prior_std, noise, step + 0 * noise, 1 + 0 * noise, torch
        )
        x = x - each(sigma) * prior((x - 0.5) / each(sigma), hints)
    return x.clamp(0, 1)
