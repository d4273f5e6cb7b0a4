"""Filters for batches of square, periodic pictures."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from redcli.training.shots.draws import each


def frequencies(side: int) -> tuple[Tensor, Tensor]:
    """Down and across, in radians a pixel."""
    line = 2 * math.pi / side * offsets(side)
    return line[:, None], line[: side // 2 + 1].abs()


def offsets(side: int) -> Tensor:
    """Each index's signed distance from the origin of a periodic axis."""
    return ((torch.arange(side) + side // 2) % side - side // 2).float()


def laplacian(side: int) -> Tensor:
    down, across = frequencies(side)
    return 4 - 2 * down.cos() - 2 * across.cos()


def gaussian(width: Tensor, side: int) -> Tensor:
    """The spectrum of a sampled Gaussian, which unlike a continuous one's does not ring."""
    line = torch.softmax(-((offsets(side) / (width[:, None] + 1e-3)) ** 2) / 2, 1)
    response = torch.fft.fft(line).real
    return response[:, None, :, None] * response[:, None, None, : side // 2 + 1]


def otf(kernels: Tensor, side: int) -> Tensor:
    size = kernels.shape[-1]
    placed = functional.pad(kernels, (0, side - size, 0, side - size))
    return torch.fft.rfft2(placed.roll((-(size // 2), -(size // 2)), (-2, -1)))


def filtered(planes: Tensor, response: Tensor) -> Tensor:
    return torch.fft.irfft2(torch.fft.rfft2(planes) * response)


def smoothed(planes: Tensor, width: Tensor) -> Tensor:
    return filtered(planes, gaussian(width, planes.shape[-1]))


def moved(spectrum: Tensor, down: Tensor, across: Tensor) -> Tensor:
    rows, cols = frequencies(spectrum.shape[-2])
    phase = -(rows * each(down) + cols * each(across))
    return spectrum * torch.complex(phase.cos(), phase.sin())


def luma(planes: Tensor) -> Tensor:
    return 0.299 * planes[:, 0:1] + 0.587 * planes[:, 1:2] + 0.114 * planes[:, 2:3]
