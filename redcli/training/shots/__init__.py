"""Batches of simulated photographs, made by torch on whichever device is its default.

Nothing here reads a value back or changes a shape, so a GPU never waits for Python.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from redcli.estimation.reader import CELL, KINDS
from redcli.training.shots import camera, psfs, scenes
from redcli.training.shots.draws import chance, each, log_uniform, uniform
from redcli.training.shots.spectra import filtered, gaussian, otf, smoothed

CANVAS, MARGIN = 256, 32
"""The blur wraps round the canvas, so a margin of the longest PSF's radius is cut off."""

SHARP, SOFT, DEFOCUS, MOTION = range(len(KINDS))
ZOOM = len(KINDS)
"""A fifth kind to draw, which is labelled as soft."""
_IDEAL = 0.45  # The share of one-layer shots with one PSF, no tone curve and no sharpening.


class Shots(NamedTuple):
    """Full scale is 1."""

    truth: Tensor
    shot: Tensor
    psf: Tensor
    """The background's, in the middle of the canvas."""
    kind: Tensor
    moments: Tensor
    """For each cell, the blur's variances down and across, and their covariance."""
    linear: Tensor
    noise: Tensor


def inner(planes: Tensor, margin: int = MARGIN) -> Tensor:
    return planes[..., margin:-margin, margin:-margin]


def _node_weights() -> Tensor:
    """Bilinear, between a grid of 3×3 PSFs."""
    line = (1 - (torch.linspace(-1, 1, CANVAS) - torch.arange(-1, 2)[:, None]).abs()).clamp(min=0)
    return (line[:, None, :, None] * line[None, :, None, :]).flatten(0, 1)


def _blurs(kind: Tensor, layered: Tensor) -> tuple[Tensor, Tensor]:
    """Nine PSFs for the background and one for the foreground, either of which may be sharp."""
    count = len(kind)
    which = torch.rand(count)
    back = torch.where(layered & (which < 0.2), SHARP, kind)
    front = torch.where(which > 0.55, SHARP, kind)
    kernels = torch.cat([psfs.random_fields(back), psfs.random_fields(front)[:, 4:5]], 1)
    return kernels, torch.stack([back, front], 1)


def simulate(atlas: Tensor, odds: Tensor) -> Shots:
    """A shot for each row of `odds`, which is by kind, and last of a second layer."""
    count = len(odds)
    kind = (torch.rand(count, 1) > odds.cumsum(1)[:, :-2]).sum(1)
    layered = (torch.rand(count) < odds[:, -1]) & ((kind == DEFOCUS) | (kind == MOTION))
    ideal = ~layered & chance(count, _IDEAL)
    zoom = torch.where((kind == ZOOM) | chance(count, 0.05), uniform(count, 1.2, 4), 1)
    zoom = torch.where(kind == ZOOM, zoom, zoom.sqrt())
    kernels, kinds = _blurs(torch.where(kind == ZOOM, SHARP, kind), layered)
    kernels = torch.where(each(ideal), kernels[:, 4:5], kernels)
    lens = torch.where((kind == SHARP) | layered, 0.3, 1.0) * log_uniform(count, 0.1, 1.4)
    lens, linear = lens * zoom.sqrt(), chance(count, 0.65)
    gamma = each(torch.where(linear, 2.2 + ~ideal * uniform(count, -0.4, 0.3), 1))

    # Even a sharp photograph is a little soft, and an enlarged one more so.
    softness = chance(count, 0.4) * uniform(count, 0.3, 0.7) + (zoom - 1) * uniform(count, 0.1, 0.4)
    back, front = (
        smoothed(scene, softness).clamp(min=0) ** gamma
        for scene in scenes.random_scenes(atlas, 2 * count, CANVAS).chunk(2)
    )
    area = 1 / kernels[:, 4].square().sum((1, 2))
    back = scenes.with_lights(back, area, linear)
    cover = each(layered) * smoothed(scenes.random_masks(atlas, count, CANVAS), softness + 0.3)
    cover = cover.clamp(0, 1)

    otfs, weights = otf(kernels, CANVAS) * gaussian(lens, CANVAS), _node_weights()
    spectrum = torch.fft.rfft2(back)
    behind = sum(weights[n] * torch.fft.irfft2(spectrum * otfs[:, n, None]) for n in range(9))
    near = filtered(torch.cat([cover * front, cover], 1), otfs[:, 9:])
    light = cover * front + (1 - cover) * back, near[:, :3] + (1 - near[:, 3:]) * behind
    truth, shot = (x.clamp(min=0) ** (1 / gamma) for x in light)
    truth, shot, noise = camera.developed(truth, shot, linear & ~ideal, ideal, zoom)

    covered = functional.avg_pool2d(inner(cover), CELL) > 0.5
    moments = psfs.moments(kernels)
    cells = torch.einsum(
        "bnm,nij->bmij", moments[:, :9], functional.avg_pool2d(inner(weights), CELL)
    )
    cells = torch.where(covered, moments[:, 9, :, None, None], cells)
    extra = lens**2 + softness**2 + 0.16 * (zoom**2 - 1)
    cells = cells + each(extra) * (torch.arange(3) < 2)[:, None, None]
    kinds = torch.where(covered[:, 0], kinds[:, 1, None, None], kinds[:, 0, None, None])
    psf = otfs[:, 4:5] * gaussian(0.3 * (zoom**2 - 1).sqrt(), CANVAS)
    psf = torch.fft.irfft2(psf).roll((MARGIN, MARGIN), (2, 3))[
        ..., : 2 * MARGIN + 1, : 2 * MARGIN + 1
    ]
    return Shots(truth, shot, psf, kinds, cells, linear.float(), noise)
