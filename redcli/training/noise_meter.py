"""Train the noise meter: `python -m redcli.training.noise_meter PICTURES -o noise-meter.onnx`."""

import argparse
from pathlib import Path

import numpy as np
import torch
from PIL import Image as Pillow
from torch import Tensor
from torch.nn import functional

from redcli.arrays import Array, Planes
from redcli.estimation.noise_meter import FIGURES, HINTS, PLANES, figures_of, hints_for, view
from redcli.fidelity.noise_profile import haar_powers
from redcli.training import noises
from redcli.training.blurs import log_uniform
from redcli.training.cell_network import CellNetwork, fit
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.mishaps import resized

_BATCH, _SIDE = 16, 80
_BLURRED_SHARE, _SHRUNK_SHARE, _MIXED_SHARE = 0.12, 0.25, 0.2
_FALSE_ALARM = 2.5  # Noise found in a clean picture costs its detail, so that error counts more.
_CLEAN = -1.3  # About 0.9 grey levels, as the network tells them.
_RECENT, _FRESH = 6000, 6
"""Making an example takes as long as learning from it, so each is kept and shown again."""


def _shrunk(corpus: Corpus, channels: int, rng: noises.Rng) -> Planes:
    """A thumbnail, whose detail is as dense as noise. What compression left in it is detail now."""
    factor = int(rng.choice((2, 2, 3, 4)))
    side = _SIDE * factor // 2
    large = np.block([[corpus.crop(side, channels) for _ in range(2)] for _ in range(2)])
    if rng.random() < 0.25:
        large = noises.compressed(large, int(rng.integers(30, 90)), rng)
    return resized(large, _SIDE, Pillow.Resampling.BICUBIC)


def _scene(corpus: Corpus, channels: int, rng: noises.Rng) -> Planes:
    kind = rng.random()
    if kind < _SHRUNK_SHARE:
        return _shrunk(corpus, channels, rng)
    scene = corpus.crop(_SIDE, channels)
    if kind > 1 - _MIXED_SHARE:  # As in a whole picture, where seldom all is texture.
        row, col = rng.integers(_SIDE // 3, 2 * _SIDE // 3, 2)
        scene[:, row:] = corpus.crop(_SIDE, channels)[:, row:]
        scene[:, :, col:] = corpus.crop(_SIDE, channels)[:, :, col:]
    return noises.smoothed(scene, rng.uniform(1, 4)) if rng.random() < _BLURRED_SHARE else scene


def _example(corpus: Corpus, rng: noises.Rng) -> tuple[Planes, Array, Array]:
    def crop(channels: int) -> Planes:
        return _scene(corpus, channels, rng)

    noisy = noises.random_noisy(crop, rng, noises.FOR_THE_METER)
    pixels = noisy.pixels
    if not noisy.profile.uneven and rng.random() < 0.5:
        pixels = noises.rounded(pixels)
    # A whole picture spans at least as much as its crop, and is stretched to a contrast of 1.
    gain = log_uniform(rng, 0.85, max(1.0, min(1 / float(np.ptp(noisy.clean) + 1e-3), 2.5)))
    hints = hints_for(haar_powers(gain * pixels), len(pixels) == 3)
    return view(gain * pixels), hints, figures_of(noisy.profile.scaled(gain))


def _loss(network: CellNetwork, examples: list[tuple[Planes, Array, Array]]) -> Tensor:
    planes, hints, truth = (torch.from_numpy(np.stack(p)) for p in zip(*examples, strict=True))
    cells = network(planes.contiguous(memory_format=torch.channels_last), hints).flatten(2)
    weights = torch.sigmoid(cells[:, :1])
    figures = (cells[:, 1:] * weights).sum(2) / (weights.sum(2) + 1e-6)
    # The median, not the mean: a picture is either clean or noisy, and half way suits neither.
    errors = functional.smooth_l1_loss(figures, truth, reduction="none", beta=0.1)
    errors[:, 3:6] *= hints[:, :1]
    errors[truth[:, 0] < _CLEAN] *= _FALSE_ALARM
    return errors.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="the folder of sharp, clean pictures")
    parser.add_argument("-o", "--output", type=Path, default=Path("noise-meter.onnx"))
    parser.add_argument("--minutes", type=float, default=10, help="minutes of training in all")
    parser.add_argument("--start", type=Path, help="a meter to go on from")
    options, rng = parser.parse_args(), np.random.default_rng()
    taught, held_out = (
        Corpus(read_pictures(paths), rng) for paths in split_folder(options.pictures)
    )
    network, recent = CellNetwork(PLANES, HINTS, 1 + FIGURES), [_example(taught, rng)]
    unseen = [_example(held_out, rng) for _ in range(128)]

    def loss() -> Tensor:
        recent[:] = [*recent[-_RECENT:], *(_example(taught, rng) for _ in range(_FRESH))]
        return _loss(network, [recent[i] for i in rng.integers(len(recent), size=_BATCH)])

    for mean in fit(network, loss, options.minutes, options.output, options.start):
        with torch.no_grad():
            print(f"loss {mean:.3f}; held out: {_loss(network, unseen):.3f}", flush=True)


if __name__ == "__main__":
    main()
