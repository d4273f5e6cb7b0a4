"""Simulated shots are dear on a processor, so each is kept and cropped many ways."""

from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from redcli.estimation.reader import CELL
from redcli.training.network import UNet
from redcli.training.shots import CANVAS, DEFOCUS, MARGIN, Shots, camera, inner, results, simulate
from redcli.training.shots.draws import chance, each

# The odds of sharp, soft, defocus, motion, zoom and a second layer: in solved shots, and others.
_ODDS = ((0.01, 0.07, 0.27, 0.65, 0, 0.06), *2 * [(0.2, 0.08, 0.35, 0.31, 0.06, 0.35)])
_SHOT_AGAIN, _SHARP_VARIANCE = 0.25, 0.1
_KEPT = 480  # Times three.
_SIDE = CANVAS - 2 * MARGIN


class Examples(NamedTuple):
    planes: Tensor
    """The colours of the shot, of the truth and of the guide."""
    labels: Tensor
    """For each cell: the kind, and the three moments of `Shots`."""

    def turned(self) -> "Examples":
        """Flipped and transposed at random."""
        (planes, labels), index = self, torch.arange(4)
        for axis in (2, 3):
            flip, signs = each(chance(len(planes), 0.5)), 1 - 2 * (index == 3)[:, None, None]
            planes = torch.where(flip, planes.flip(axis), planes)
            labels = torch.where(flip, labels.flip(axis) * signs, labels)
        swap, order = each(chance(len(planes), 0.5)), torch.where(index % 3 > 0, 3 - index, index)
        return Examples(
            torch.where(swap, planes.mT, planes), torch.where(swap, labels.mT[:, order], labels)
        )

    def partly_sharp(self) -> "Examples":
        """Some are shot again with no blur. Fur passes for shake unless it is seen both ways."""
        count, truth = len(self.planes), self.planes[:, 3:6]
        toned, ideal = torch.zeros(count), chance(count, 0.5)
        truth, shot, _ = camera.developed(truth, truth, toned, ideal, torch.ones(count))
        sharp = Examples(
            torch.cat([shot, truth, shot], 1),
            _SHARP_VARIANCE * (torch.arange(4) % 3 > 0)[:, None, None],
        )
        chosen = each(chance(count, _SHOT_AGAIN))
        return Examples(*(torch.where(chosen, *pair) for pair in zip(sharp, self, strict=True)))

    def cropped(self, side: int) -> "Examples":
        corners = torch.randint((_SIDE - side) // CELL + 1, (2, len(self.planes), 1))

        def cut(planes: Tensor, step: int) -> Tensor:
            rows, cols = step * corners + torch.arange(step * side // CELL)
            return planes.take_along_dim(rows[:, None, :, None], 2).take_along_dim(
                cols[:, None, None], 3
            )

        return Examples(cut(self.planes, CELL), cut(self.labels, 1))


@cache
def _odds(count: int, device: torch.device) -> Tensor:
    return torch.tensor(_ODDS).repeat_interleave(count, 0)


class Store:
    """The latest shots. A third have the solver's result as their guide."""

    def __init__(self, atlas: Tensor, prior: UNet) -> None:
        self._atlas, self._prior, self._made = atlas, prior, torch.zeros((), dtype=torch.long)
        self._planes = torch.zeros(_KEPT, 3, 9, _SIDE, _SIDE, dtype=torch.half)
        self._labels = torch.zeros(_KEPT, 3, 4, _SIDE // CELL, _SIDE // CELL)

    @torch.no_grad()
    def add(self, count: int) -> None:
        """Three times so many."""
        shots = simulate(self._atlas, _odds(count, self._atlas.device))
        first = Shots(*(part[:count] for part in shots))
        otf = results.estimated_otf(first.psf, first.kind[:, 0, 0] < DEFOCUS, CANVAS)
        guide = torch.cat([results.solved(self._prior, first, otf), shots.shot[count:]])
        planes = inner(torch.cat([shots.shot, shots.truth, guide], 1)).nan_to_num().half()
        labels = torch.cat([shots.kind[:, None], shots.moments], 1)
        places = (self._made + torch.arange(count)) % _KEPT
        for kept, new in ((self._planes, planes), (self._labels, labels)):
            kept.index_copy_(0, places, new.unflatten(0, (3, count)).transpose(0, 1))
        self._made += count

    def draw(self, count: int, solved: bool) -> Examples:
        places = (torch.rand(count) * self._made.clamp(max=_KEPT)).long() % _KEPT
        third = torch.randint(1 if solved else 3, (count,))
        planes = self._planes[places, third].float()
        planes = planes if solved else torch.cat([planes[:, :6], planes[:, :3]], 1)
        return Examples(planes, self._labels[places, third]).turned()
