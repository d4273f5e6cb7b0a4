"""Train the deringing network: `python -m redcli.training.deringing PICTURES LESSONS`."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from redcli.denoisers.unet import weights_for
from redcli.training.by_the_clock import fit, lesson_options, split_lessons
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.deringing_cases import lesson
from redcli.training.export import read_weights, to_onnx
from redcli.training.judge_cases import gather
from redcli.training.network import UNet
from redcli.training.noises import Rng

Lesson = tuple[Tensor, Tensor]
_BATCH, _SIDE, _RIM = 6, 112, 4
_RATE = 8e-4
_TEXTURE = 0.5  # More foliage than the other networks see: it looks much like ringing.
_KNEE, _FLOOR = 0.2, 0.1  # In the network's units. Errors well under these hardly count.


def _read(path: Path) -> Lesson:
    with np.load(path) as saved:
        return torch.tensor(saved["planes"]), torch.tensor(saved["hints"])


def _first_network(start: Path | None) -> UNet:
    """Without a `start` it is the colour denoiser, which at first hardly heeds the shot."""
    weights = read_weights(start or weights_for("prior", 3))
    if start is None:
        head, tail = weights["head.weight"], weights["tail.weight"]
        weights["head.weight"] = torch.cat([head, 0.15 * head[torch.randperm(len(head))]], 1)
        weights["tail.weight"] = torch.cat([0.2 * tail, 0 * tail])
    network = UNet(6)
    network.load_state_dict(weights, strict=False)  # It needs no schedule.
    network.schedule.requires_grad = False
    return network


def _cut(planes: Tensor, rng: Rng) -> Tensor:
    """A random square under a random flip or turn, exposure and order of colours."""
    top, left = rng.integers(planes.shape[1] - _SIDE + 1, size=2)
    colours = rng.permutation(3) if rng.random() < 0.5 else np.arange(3)
    planes = planes[[*colours, *colours + 3, *colours + 6], top : top + _SIDE, left : left + _SIDE]
    planes = planes.float().flip([axis for axis in (1, 2) if rng.random() < 0.5])
    return (planes.mT if rng.random() < 0.5 else planes) * float(np.exp(rng.normal(0, 0.2)))


def _left_over(network: UNet, planes: Tensor, hints: Tensor) -> Tensor:
    removed: Tensor = network(planes[:, :6].contiguous(memory_format=torch.channels_last), hints)
    return planes[:, 6:] - removed[:, :3]


def _loss(network: UNet, lessons: list[Lesson], rng: Rng) -> Tensor:
    """An absolute error, so that a faint ripple on a plain ground counts."""
    sides = np.array([planes.shape[1] for planes, _ in lessons])
    chosen = [lessons[index] for index in rng.choice(len(sides), _BATCH, p=sides / sides.sum())]
    planes = torch.stack([_cut(whole, rng) for whole, _ in chosen])
    error = _left_over(network, planes, torch.stack([hints for _, hints in chosen]))
    error = (error[..., _RIM:-_RIM, _RIM:-_RIM].square() + _KNEE**2).sqrt()
    return (error.mean((1, 2, 3)) + _FLOOR).log().mean()


@torch.no_grad()
def _report(network: UNet, held_out: dict[Path, Lesson]) -> str:
    """For each kind, the mean gain in dB."""
    gains = defaultdict(list)
    for path, (planes, hints) in held_out.items():
        left = _left_over(network, planes[None].float(), hints[None])
        ratio = planes[6:].float().square().mean() / left.square().mean()
        gains[path.name.split("-")[0]].append(10 * float(ratio.log10()))
    return "  ".join(f"{kind} {np.mean(each):+.2f}" for kind, each in gains.items())


def main() -> None:
    options, rng = lesson_options(__doc__, "unet-deringing.onnx", 40, 70), np.random.default_rng()
    if options.gather:
        corpus = Corpus(read_pictures(split_folder(options.pictures)[0]), rng, texture=_TEXTURE)
        gather(lambda: lesson(corpus, rng), options.lessons, options.gather)
    taught, held_out = split_lessons(options.lessons, _read)
    network = _first_network(options.start)
    network.to(memory_format=torch.channels_last)
    for loss in fit(
        network,
        lambda: _loss(network, taught, rng),
        lambda: to_onnx(network, denoising=True),
        _RATE,
        options.minutes,
        options.output,
    ):
        print(f"loss {loss:.3f}; held out: {_report(network, held_out)}", flush=True)


if __name__ == "__main__":
    main()
