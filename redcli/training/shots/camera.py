"""What a camera does after the blur: noise, a tone curve, sharpening, JPEG and digital zoom."""

import io
import math
from functools import cache

import numpy as np
import torch
from PIL import Image as Pillow
from torch import Tensor
from torch.nn import functional

from redcli.training.shots.draws import chance, each, log_uniform, uniform
from redcli.training.shots.spectra import luma, smoothed


@cache
def _tables(device: torch.device) -> Tensor:
    """libjpeg's steps at quality 50, for luma and the two chromas."""
    Pillow.new("RGB", (8, 8)).save(saved := io.BytesIO(), "JPEG", quality=50)
    tables = Pillow.open(saved).quantization  # type: ignore[attr-defined]
    steps = np.array([tables[n] for n in (0, 1, 1)], np.float32).reshape(1, 3, 1, 1, 8, 8)
    return torch.from_numpy(steps).to(device)


def _quantised(planes: Tensor, steps: Tensor) -> Tensor:
    orders, places = torch.arange(8)[:, None], torch.arange(8) + 0.5
    basis = torch.cos(math.pi / 8 * orders * places) * torch.where(orders == 0, 8**-0.5, 0.5)
    blocks = (255 * planes).unflatten(3, (-1, 8)).unflatten(2, (-1, 8)).transpose(3, 4)
    # In double precision, since a GPU's quick products keep only ten bits.
    basis, blocks = basis.double(), blocks.double()
    blocks = basis.T @ ((basis @ blocks @ basis.T / steps).round() * steps) @ basis
    return blocks.transpose(3, 4).reshape(planes.shape).float() / 255


def _as_jpeg(planes: Tensor) -> Tensor:
    count, grey = len(planes), luma(planes)
    steps = (_tables(planes.device) * log_uniform(count, 0.05, 1.0).view(-1, *[1] * 5)).round()
    steps = steps.clamp(min=1)
    chroma = torch.cat([(planes[:, 2:] - grey) / 1.772, (planes[:, :1] - grey) / 1.402], 1)
    halved = _quantised(functional.avg_pool2d(chroma, 2), steps[:, 1:])
    halved = functional.interpolate(halved, scale_factor=2, mode="bilinear")
    chroma = torch.where(each(chance(count, 0.7)), halved, _quantised(chroma, steps[:, 1:]))
    grey = _quantised(grey - 0.5, steps[:, :1]) + 0.5
    blue, red = 1.772 * chroma[:, :1], 1.402 * chroma[:, 1:]
    return grey + torch.cat([red, -(0.299 * red + 0.114 * blue) / 0.587, blue], 1)


def _resampled(planes: Tensor, step: Tensor, start: Tensor) -> Tensor:
    side = planes.shape[-1]
    line = ((torch.arange(side) * step[:, None] + start[:, None]) % side) * (2 / (side - 1)) - 1
    grid = torch.stack(torch.broadcast_tensors(line[:, None, :], line[:, :, None]), -1)
    return functional.grid_sample(planes, grid, "bicubic", "reflection", align_corners=True)


def _noise(shot: Tensor, level: Tensor) -> Tensor:
    """White, or shared between neighbours and channels, and often stronger in the shadows."""
    count, noise = len(shot), torch.randn_like(shot)
    real = chance(count, 0.65)
    noise = noise + each(real * uniform(count, 0, 3)) * noise.mean(1, keepdim=True)
    noise = smoothed(noise, real * uniform(count, 0.3, 1.0))
    noise = noise / noise.std((1, 2, 3), keepdim=True)
    shading = (shot.clamp(0, 1) + 0.1) ** each(real * uniform(count, -0.4, 0.5))
    return each(level) * shading * noise


def developed(
    truth: Tensor, shot: Tensor, toned: Tensor, ideal: Tensor, zoom: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Both pictures as they are stored, and the level of white noise that would do as much harm."""
    count = len(shot)
    bend = each(toned * chance(count, 0.85) * uniform(count, 0, 0.7))
    truth, shot = (
        x + bend * x * (1 - x) * (2 * x - 1) for x in (truth.clamp(0, 1), shot.clamp(0, 1))
    )
    # The shot is developed at the sensor's size, with JPEG's blocks anywhere.
    start = uniform(count, 0, 16).floor()
    shot = _resampled(shot, zoom, -start * zoom)
    level = (
        torch.where(chance(count, 0.92), log_uniform(count, 0.2, 4), uniform(count, 4, 16)) / 255
    )
    noise = _noise(shot, level * chance(count, 0.92))
    shot = shot + noise
    amount = ((~ideal & chance(count, 0.6)) | (zoom > 1.5)) * uniform(count, 0.15, 1) * zoom.sqrt()
    width = log_uniform(count, 0.6, 2.0)
    shot = shot + each(amount) * (shot - smoothed(shot, width))
    truth = truth + each(0.6 * amount / zoom) * (truth - smoothed(truth, width))
    shot = shot.clamp(0, 1)
    shot = torch.where(each(chance(count, 0.55)), _as_jpeg(shot), shot)
    shot = _resampled(shot, 1 / zoom, start)
    shot = torch.where(each(chance(count, 0.12)), _as_jpeg(shot), shot).clamp(0, 1)
    shot = torch.where(each(chance(count, 0.9)), (255 * shot).round() / 255, shot)
    grey, truth = each(chance(count, 0.5)), truth.clamp(0, 1)
    truth, shot = (torch.where(grey, luma(x), x) for x in (truth, shot))
    # A Gaussian of one pixel keeps 0.28 of white noise, and luma 0.67 of that.
    harm = smoothed(luma(noise), torch.ones(1)).std((1, 2, 3)) / 0.19
    return truth, shot, harm * (1 + amount / 2) * zoom.sqrt()
