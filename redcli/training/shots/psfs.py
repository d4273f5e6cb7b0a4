"""Random shakes, bokeh and soft lenses, each as 3×3 PSFs that change across a shot."""

import math

import torch
from torch import Tensor

from redcli.estimation.reader import KINDS
from redcli.training.shots.draws import chance, each, log_uniform, uniform

_REACH = 32
_POSES, _HARMONICS = 160, 10


def _places() -> tuple[Tensor, Tensor]:
    nodes = torch.arange(9)
    return (nodes // 3 - 1).float(), (nodes % 3 - 1).float()


def _pixels() -> Tensor:
    return torch.arange(-_REACH, _REACH + 1).float()


def _wobble(count: int, lines: int, falloff: Tensor) -> Tensor:
    """Smooth random functions of time: (shot, line, pose)."""
    orders, time = torch.arange(1, _HARMONICS + 1)[:, None], torch.linspace(0, 1, _POSES)
    shape = (count, lines, _HARMONICS, 1)
    waves = torch.sin(math.pi * (orders * time + 2 * torch.rand(shape)))
    return (torch.randn(shape) * waves / orders ** each(falloff)).sum(2)


def _shakes(count: int) -> Tensor:
    """A drift with a tremor and pauses, and a roll that differs from it."""
    length = torch.where(chance(count, 0.6), log_uniform(count, 7, 56), log_uniform(count, 2.5, 56))
    tremor = chance(count, 0.88) * log_uniform(count, 0.04, 1.5)
    drift = torch.randn(count, 3, 1) * torch.linspace(0, 1, _POSES)
    path = drift + tremor[:, None, None] * _wobble(count, 3, uniform(count, 1.2, 2.6))
    pausing = chance(count, 0.65) * uniform(count, 0, 1.5)
    times = torch.softmax(pausing[:, None, None] * _wobble(count, 1, uniform(count, 0.8, 2)), 2)
    path = path - (path * times).sum(2, keepdim=True)
    spans = path.amax(2, keepdim=True) - path.amin(2, keepdim=True) + 1e-6
    shift = path[:, :2] / spans[:, :2].norm(dim=1, keepdim=True) * length[:, None, None]
    turning = chance(count, 0.6) * length.clamp(max=25) * log_uniform(count, 0.02, 0.3)
    roll = path[:, 2:] / spans[:, 2:] * turning[:, None, None]
    rows, cols = (place[:, None] for place in _places())
    moves = torch.stack([shift[:, :1] + cols * roll, shift[:, 1:] - rows * roll])
    moves = moves * ((_REACH - 2) / moves.abs().amax((0, 2, 3), keepdim=True)).clamp(max=1)
    down, across = (1 - (_pixels()[:, None] - moves[..., None, :]).abs()).clamp(min=0)
    return (down * times[:, None]) @ across.mT


def _stretched_grid(count: int, stretch: Tensor) -> tuple[Tensor, Tensor]:
    angle, down, across = each(uniform(count, 0, 2 * math.pi)), _pixels()[:, None], _pixels()
    along = (down * angle.cos() + across * angle.sin()) * each(stretch)
    return along, (across * angle.cos() - down * angle.sin()) / each(stretch)


def _bokeh(count: int) -> Tensor:
    """An aperture of blades, squeezed by vignetting, with a rim or a core that is brighter."""
    rows, cols = _places()
    slope = torch.randn(count, 2) * (chance(count, 0.55) * log_uniform(count, 0.03, 0.5))[:, None]
    radius = log_uniform(count, 1.2, 22)[:, None] * (1 + slope[:, :1] * rows + slope[:, 1:] * cols)
    radius = radius.abs().clamp(0.3, 24)[..., None, None]
    along, across = _stretched_grid(count, 1 + chance(count, 0.5) * uniform(count, 0, 0.2))
    sector = 2 * math.pi / each(uniform(count, 5, 10).floor())
    polygon = (torch.atan2(along, across) % sector - sector / 2).cos() / (sector / 3.5).cos()
    bladed = each(chance(count, 0.35) * torch.rand(count))
    distance = torch.hypot(along, across) * (1 + bladed * (polygon - 1))
    edge = 0.2 + radius * each(chance(count, 0.7) * log_uniform(count, 0.01, 0.16))
    profile = each(chance(count, 0.75) * uniform(count, -1.6, 1.3)) * (distance / radius) ** 2
    tilt = each(chance(count, 0.3) * uniform(count, 0, 0.5)) * along / radius
    hole = each(chance(count, 0.08) * uniform(count, 0.15, 0.45)) * radius - 0.5
    inside = torch.sigmoid((radius - distance) / edge) * torch.sigmoid((distance - hole) / edge)
    return inside * (profile.clamp(-3, 1.3) + tilt.clamp(-0.6, 0.6)).exp()


def _soft_lenses(count: int) -> Tensor:
    """A Gaussian, perhaps with a wider halo."""
    along, across = _stretched_grid(count, 1 + chance(count, 0.3) * uniform(count, 0, 0.2))
    squares = (along**2 + across**2) / each(log_uniform(count, 0.6, 4)) ** 2
    halo = each(chance(count, 0.3) * uniform(count, 0, 0.06))
    return ((-squares / 2).exp() + halo * (-squares / 10).exp()).expand(-1, 9, -1, -1)


def random_fields(kind: Tensor) -> Tensor:
    """(shot, node, rows, cols), each with sum 1."""
    count, centre = len(kind), _pixels() == 0
    kernels = (centre[:, None] & centre).float()
    for name, make in (("soft", _soft_lenses), ("defocus", _bokeh), ("motion", _shakes)):
        kernels = torch.where(each(kind == KINDS.index(name)), make(count), kernels)
    return kernels / kernels.sum((2, 3), keepdim=True)


def moments(kernels: Tensor) -> Tensor:
    """The variances down and across, and the covariance, on a new last axis."""
    down, across = _pixels()[:, None], _pixels()
    return torch.stack(
        [(kernels * m).sum((-2, -1)) for m in (down**2, across**2, down * across)], -1
    )
