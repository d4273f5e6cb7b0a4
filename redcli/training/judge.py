"""Train the judge: `python -m redcli.training.judge PICTURES LESSONS -o judge.onnx`."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from redcli.restore.protection.judge import CELL, HINTS, PLANES
from redcli.training.by_the_clock import lesson_options, split_lessons
from redcli.training.cell_network import CellNetwork, fit
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.judge_cases import gather, lesson
from redcli.training.noises import Rng

Lesson = tuple[Tensor, Tensor, Tensor]
_BATCH, _SIDE = 16, 96
_HARM = 1.0  # A loss counts this much again: leaving a picture alone is the lesser fault.


def _read(path: Path) -> Lesson:
    with np.load(path) as saved:
        planes, hints, products = (torch.tensor(saved[n]) for n in ("planes", "hints", "products"))
    return planes, hints, products


def _cut(whole: Lesson, rng: Rng) -> Lesson:
    """A random square under a random flip or turn, perhaps as a negative."""
    planes, hints, products = whole
    while min(planes.shape[1:]) < _SIDE:
        cells = planes.shape[1] // 4
        planes, products = planes[:, : 4 * cells, : 4 * cells], products[:, :cells, :cells]
        for axis in (1, 2):
            planes, products = (torch.cat([x, x.flip(axis)], axis) for x in (planes, products))
    top, left = (int(rng.integers((side - _SIDE) // 4 + 1)) for side in planes.shape[1:])
    planes = planes[:, 4 * top : 4 * top + _SIDE, 4 * left : 4 * left + _SIDE].float()
    products = products[:, top : top + _SIDE // 4, left : left + _SIDE // 4]
    flips = [axis for axis in (1, 2) if rng.random() < 0.5]
    order = (0, 2, 1) if rng.random() < 0.5 else (0, 1, 2)
    gain = float(np.exp(rng.normal(0, 0.25))) * (-1 if rng.random() < 0.3 else 1)
    planes = torch.asinh(gain * torch.sinh(planes))
    return planes.flip(flips).permute(order), hints, products.flip(flips).permute(order)


def _gains(share: Tensor, products: Tensor) -> Tensor:
    """Each picture's gain in dB when this share of the change is taken."""
    error, along, change = products.unbind(1)
    left = (error - 2 * share * along + share**2 * change).mean((1, 2))
    return 10 * torch.log10((error.mean((1, 2)) + 0.5) / (left.clamp(min=0) + 0.5))


def _merits(network: CellNetwork, planes: Tensor, hints: Tensor) -> Tensor:
    cells = network(planes.contiguous(memory_format=torch.channels_last), hints)
    return functional.interpolate(cells, scale_factor=CELL // 4, mode="bilinear")[:, 0]


def _loss(network: CellNetwork, lessons: list[Lesson], rng: Rng) -> Tensor:
    chosen = [_cut(lessons[index], rng) for index in rng.integers(len(lessons), size=_BATCH)]
    planes, hints, products = (torch.stack(parts) for parts in zip(*chosen, strict=True))
    merits = _merits(network, planes, hints)
    # Clipped, but with a way back for a merit that went too far.
    gains = _gains(merits.clamp(0, 1) + 0.05 * (merits - merits.clamp(0, 1)), products)
    beyond = (merits - merits.clamp(-0.2, 1.2)).square().mean()
    return (_HARM * functional.relu(-gains) - gains).mean() + beyond


@torch.no_grad()
def _report(network: CellNetwork, held_out: dict[Path, Lesson]) -> str:
    """For each kind, the mean gain in dB without the judge and with it."""
    gains = defaultdict(list)
    for path, (planes, hints, products) in held_out.items():
        side = planes.shape[1] // CELL * CELL
        merits = _merits(network, planes[None, :, :side, :side].float(), hints[None]).clamp(0, 1)
        products = products[None, :, : side // 4, : side // 4]
        pair = [float(_gains(share, products)) for share in (torch.ones(()), merits)]
        gains[path.name.split("-")[0]].append(pair)
    means = {kind: np.mean(pairs, 0) for kind, pairs in gains.items()}
    return "  ".join(f"{kind} {plain:.2f}→{judged:.2f}" for kind, (plain, judged) in means.items())


def main() -> None:
    options, rng = lesson_options(__doc__, "judge.onnx", 20, 8), np.random.default_rng()
    if options.gather:
        corpus = Corpus(read_pictures(split_folder(options.pictures)[0]), rng)
        gather(lambda: lesson(corpus, rng), options.lessons, options.gather)
    taught, held_out = split_lessons(options.lessons, _read)
    network = CellNetwork(PLANES, HINTS, 1)
    network.tail.bias.data.fill_(0.6)
    course = options.minutes, options.output, options.start
    for loss in fit(network, lambda: _loss(network, taught, rng), *course):
        print(f"loss {loss:.2f}; held out: {_report(network, held_out)}", flush=True)


if __name__ == "__main__":
    main()
