"""The guides that the blur reader meets in use, and the PSFs that it gives, in torch.

PSFs are periodic pictures with their origin at the first pixel, or the spectra of those.
"""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from redcli.denoisers import conditioning
from redcli.training.network import UNet
from redcli.training.shots import spectra
from redcli.training.shots.draws import chance, each, log_uniform

_RIDGE, _FIT_STEPS = 0.01, 12
_SOLVER_STEPS = 4


def halved(planes: Tensor) -> Tensor:
    return functional.interpolate(planes, scale_factor=0.5, mode="bicubic", antialias=True)


def halved_otf(otf: Tensor) -> Tensor:
    quarter = otf.shape[-2] // 4
    return torch.cat([otf[..., :quarter, :], otf[..., -quarter:, :]], -2)[..., : quarter + 1]


def doubled_otf(otf: Tensor) -> Tensor:
    """Of the PSF, enlarged bilinearly."""
    side, zero = 2 * otf.shape[-2], torch.zeros(())
    spaced = torch.fft.irfft2(otf).repeat_interleave(2, 2).repeat_interleave(2, 3)
    even = torch.arange(side) % 2 == 0
    down, across = spectra.frequencies(side)
    tent = ((down / 2).cos() * (across / 2).cos()) ** 2
    return torch.fft.rfft2(torch.where(even[:, None] & even, spaced, zero)) * tent


def fitted_psf(edges: Tensor, reach: Tensor, side: int) -> tuple[Tensor, Tensor]:
    """The PSF that blurs each pair's sharp edges into its blurred ones: unbounded, and bounded."""
    count = edges.shape[-1]
    inward = torch.minimum(torch.arange(count), torch.arange(count).flip(0)) + 0.5
    line = ((6 * inward / count).clamp(max=1) * torch.pi / 2).sin()
    sharp, blurred = torch.fft.rfft2(edges * line[:, None] * line, (side, side)).chunk(2, 1)
    power, cross = (
        x.unflatten(0, (-1, 2)).sum((1, 2))[:, None]
        for x in (sharp.real**2 + sharp.imag**2, sharp.conj() * blurred)
    )
    unit = power.mean((2, 3), keepdim=True) + 1e-4
    power, cross = power / unit + _RIDGE, cross / unit
    near = spectra.offsets(side).abs() <= reach[:, None]
    support = (near[:, :, None] & near[:, None, :])[:, None]
    free = torch.fft.irfft2(cross / power) * support
    # ADMM, whose steps are all exact in the spectrum or in the pixels.
    psf, debt = free.clamp(min=0), free.clamp(max=0)
    for _ in range(_FIT_STEPS):
        step = torch.fft.irfft2((cross + torch.fft.rfft2(psf - debt)) / (power + 1)) + debt
        psf = step.clamp(min=0) * support
        debt = step - psf
    return free, psf / (psf.sum((2, 3), keepdim=True) + 1e-3)


def aligned(otf: Tensor, to: Tensor) -> Tensor:
    """A blind estimate has no fixed place, so `otf` is moved to where it matches `to` best."""
    side = otf.shape[-2]
    likeness = torch.fft.irfft2(to * otf.conj() * spectra.gaussian(torch.ones(1), side))
    offsets = spectra.offsets(side)
    likeness = likeness * (1 - (offsets[:, None] ** 2 + offsets**2) / 400).clamp(min=0)
    likeness = likeness / (likeness.amax((2, 3), keepdim=True) + 1e-9)
    weights = torch.softmax(30 * likeness.flatten(1), 1).unflatten(1, (side, side))
    return spectra.moved(otf, (weights.sum(2) * offsets).sum(1), (weights.sum(1) * offsets).sum(1))


def wiener(shot: Tensor, otf: Tensor, noise: Tensor) -> Tensor:
    """As `estimation.blind.deconvolution` does it, with nothing known beyond the shot's edges."""
    size, side = shot.shape[-1], otf.shape[-2]
    ramp, padded = torch.arange(1, side - size + 1) / (side - size + 1), shot
    for _ in range(2):
        joint = padded[..., -1:] + ramp * (padded[..., :1] - padded[..., -1:])
        padded = torch.cat([padded, joint], 3).mT
    seen = (torch.arange(side) < size)[:, None] & (torch.arange(side) < size)
    damping = log_uniform(len(shot), 0.002, 0.02) + (4 * noise * torch.rand(len(shot))) ** 2
    damping = each(damping) * spectra.laplacian(side)
    inverse = otf.conj() / (otf.abs() ** 2 + damping)
    for response in (otf, otf * inverse, otf * inverse):
        padded = torch.where(seen, padded, spectra.filtered(padded, response))
    return spectra.filtered(padded, inverse)[..., :size, :size]


@cache
def _bands(side: int, device: torch.device) -> Tensor:
    return torch.from_numpy(conditioning.bands(side)).to(device)


def solved(prior: UNet, shot: Tensor, otf: Tensor, noise: Tensor, linear: Tensor) -> Tensor:
    """The default solver, near enough: its data steps are periodic, and in either light."""
    count, side = len(shot), shot.shape[-1]
    noise = torch.hypot(noise * log_uniform(count, 0.6, 1.3), log_uniform(count, 0.004, 0.03))
    gamma, power = each(torch.where((linear > 0) != chance(count, 0.15), 2.2, 1)), otf.abs() ** 2
    peakedness = (50 * power.mean((1, 2, 3))).log() / 3
    traits = torch.stack([1 + 0 * noise, (noise * 255 / 2).log(), 0 * noise, peakedness], 1)
    data = torch.fft.rfft2((shot + 0.1) ** gamma)

    def data_step(x: Tensor, damping: Tensor) -> Tensor:
        light = (x.clamp(min=-0.05) + 0.1) ** gamma
        change = (data - otf * torch.fft.rfft2(light)) * otf.conj() / (power + damping)
        return (light + torch.fft.irfft2(change)).clamp(min=0.05**gamma) ** (1 / gamma) - 0.1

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
