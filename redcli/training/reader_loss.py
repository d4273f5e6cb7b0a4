"""What the blur reader is trained for, under each of its three guides."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from redcli.arrays import Image
from redcli.estimation.reader import CELL, GUIDES, KINDS, SHARP_SPREAD
from redcli.training.network import UNet, best_device
from redcli.training.reader_examples import Examples, Store
from redcli.training.reader_network import Reader
from redcli.training.shots import SHARP, SOFT
from redcli.training.shots.scenes import atlas_of
from redcli.training.shots.spectra import luma

# Examples in each quarter of a batch, their side, and the steps from one simulation to the next.
_PACES = {"cuda": (32, 128, 1), "cpu": (3, 96, 10)}
_FILLING = 30  # The first steps each add shots, since a few seen too often would undo training.
_FLOOR = (2 / 255) ** 2  # A smaller squared error hardly counts.
_ERROR_OFFSET = 6  # Brings the logs of errors near 0.
_CELL_WEIGHT = 0.2
_FIGURES = ("dB", "right kind", "size error")


def _cell_errors(picture: Tensor, truth: Tensor) -> Tensor:
    squares = functional.avg_pool2d(luma(picture - truth) ** 2, CELL)
    return (functional.avg_pool2d(squares, 3, 1, 1, count_include_pad=False) + _FLOOR).log()[:, 0]


def _reading_loss(cells: Tensor, labels: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """For each cell: the loss, whether the kind is right, and the error of the spread's log."""
    kind, down, across, mixed = labels.unbind(1)
    mean, skew = (down + across) / 2, torch.stack([(across - down) / 2, mixed], 1)
    spread, kind = (mean + skew.norm(dim=1)).sqrt(), kind.long()
    kind = torch.where(spread < SHARP_SPREAD, SHARP, torch.where(kind == SHARP, SOFT, kind))
    logits, size, doubt, direction, _ = cells.split([len(KINDS), 1, 1, 2, 2], 1)
    miss, doubt = (size[:, 0] - (spread + 0.5).log()).abs(), doubt[:, 0].clamp(-3, 3) - 1
    loss = functional.cross_entropy(logits, kind, reduction="none")
    loss = loss + 0.7 * ((miss + 0.02) / doubt.exp() + doubt)
    loss = loss + (direction - skew / (mean[:, None] + 0.3)).abs().sum(1)
    return loss, (logits.argmax(1) == kind).float(), miss


class Batches:
    """Losses on one set of pictures, with running means of some figures for each guide."""

    def __init__(self, network: Reader, prior: UNet, pictures: list[Image]) -> None:
        self._network, self._device, self._steps = network, best_device(), 0
        self._count, self._side, self._interval = _PACES[self._device.type]
        atlas = atlas_of(pictures, np.random.default_rng(0)).to(self._device)
        with self._device:
            self._store, self._totals = Store(atlas, prior), torch.zeros(len(GUIDES), 4)

    def _pass(self, examples: Examples, roles: Tensor) -> tuple[Tensor, Tensor]:
        """The loss, and the network's change to each shot."""
        shot, truth, guide = examples.planes.chunk(3, 1)
        role = (roles[:, None] == torch.arange(len(GUIDES))).float()
        picture, cells = self._network(shot, guide, role)
        before, after = (
            ((x - truth).square().mean((1, 2, 3)) + _FLOOR).log() for x in (shot, picture)
        )
        # The absolute error makes a faint ripple on a plain ground count.
        absolute = ((picture - truth).square() + _FLOOR / 8).sqrt().mean((1, 2, 3)).log()
        reading, *figures = (x.mean((1, 2)) for x in _reading_loss(cells, examples.labels))
        errors = torch.stack([_cell_errors(x, truth) for x in (picture.detach(), shot)], 1)
        foresight = (cells[:, -2:] - _ERROR_OFFSET - errors).abs().mean((1, 2, 3))
        figures = [4.343 * (before - after), *figures, torch.ones(len(shot))]
        self._totals += role.T @ torch.stack(figures, 1).detach().nan_to_num()
        loss = after / 2 + absolute + _CELL_WEIGHT * (reading + foresight)
        return loss.mean(), (picture - shot).detach()

    def loss(self) -> Tensor:
        """Equally of shots at half size, the same under that guide, others, and solved ones."""
        count, store = self._count, self._store
        with self._device:
            if self._steps % self._interval == 0 or self._steps < _FILLING:
                store.add(max(count // 4, 2))
            self._steps += 1
            planes, labels = store.draw(count, solved=False)
            halved = functional.interpolate(planes, None, 0.5, "bicubic", antialias=True)
            shrunk = torch.cat([labels[:, :1], labels[:, 1:] / 4], 1)[..., ::2, ::2]
            coarse, change = self._pass(Examples(halved, shrunk), torch.zeros(count))
            guide = planes[:, :3] + functional.interpolate(change, None, 2.0, "bicubic")
            guided = Examples(torch.cat([planes[:, :6], guide], 1), labels)
            plain, *others = (
                part.cropped(self._side)
                for part in (store.draw(count, False), guided, store.draw(count, True))
            )
            examples = Examples(*map(torch.cat, zip(plain.partly_sharp(), *others, strict=True)))
            return (coarse + 3 * self._pass(examples, torch.arange(3 * count) // count)[0]) / 4

    def figures(self) -> str:
        """Since they were last asked for."""
        means = (self._totals[:, :-1] / self._totals[:, -1:]).tolist()
        count = int(self._totals[:, -1].sum())
        self._totals.zero_()
        return f"{count} examples; " + "; ".join(
            f"{guide}: "
            + ", ".join(f"{x:.2f} {name}" for x, name in zip(row, _FIGURES, strict=True))
            for guide, row in zip(GUIDES, means, strict=True)
        )
