"""Train the blur reader on simulated shots: python -m redcli.training.reader PICTURES..."""

import argparse
import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from redcli.arrays import Image
from redcli.training import by_the_clock
from redcli.training.corpus import read_rgb, split_folder
from redcli.training.export import read_weights
from redcli.training.network import UNet, best_device, widths_of
from redcli.training.reader_loss import Rollout
from redcli.training.reader_network import Reader
from redcli.training.shots.scenes import atlas_of

_PRIOR = Path(__file__).parents[1] / "denoisers" / "weights" / "unet-colour.onnx"
_PAIRS = {"cuda": 16, "cpu": 4}
_HELD_OUT_BATCHES = 8


class _Batches:
    """Losses on one set of pictures, with running means of the figures."""

    def __init__(self, network: Reader, prior: UNet, pictures: list[Image]) -> None:
        self._network, self._prior = network, prior
        self._atlas = atlas_of(pictures, np.random.default_rng(0)).to(best_device())
        self._totals: dict[str, Tensor] = {}

    def loss(self) -> Tensor:
        with self._atlas.device as device:
            rollout = Rollout(self._network, self._prior, self._atlas, _PAIRS[device.type])
            for name, parts in {**rollout.figures, "shots": []}.items():
                if name not in self._totals:
                    self._totals[name] = torch.zeros(2)
                for part in parts:
                    self._totals[name] += torch.stack(part).nan_to_num()
            self._totals["shots"][0] += 2 * _PAIRS[device.type]
        return rollout.loss

    def figures(self) -> str:
        """Since they were last asked for."""
        means = [f"{name} {a / b.clamp(min=1):.3f}" for name, (a, b) in self._totals.items()]
        for total in self._totals.values():
            total.zero_()
        return "; ".join(means)


def train(pictures: list[Image], held_out: list[Image], options: argparse.Namespace) -> None:
    network, device = Reader(), best_device()
    if options.start:
        network.adopt(options.start)
    weights = read_weights(_PRIOR)
    prior = UNet(3, widths_of(weights)).requires_grad_(False)
    prior.load_state_dict(weights)
    torch.backends.cudnn.benchmark = True
    torch.set_float32_matmul_precision("high")
    batches, tests = (
        _Batches(network.to(device), prior.to(device), x) for x in (pictures, held_out)
    )
    losses = by_the_clock.fit(
        network,
        batches.loss,
        lambda: copy.deepcopy(network).cpu().to_onnx(),
        options.rate,
        options.minutes,
        options.output,
        record=device.type == "cuda",
    )
    for loss in losses:
        print(f"loss {loss:.3f}; {batches.figures()}", flush=True)
    with torch.no_grad():
        loss = float(sum(tests.loss() for _ in range(_HELD_OUT_BATCHES))) / _HELD_OUT_BATCHES
    print(f"held out: loss {loss:.3f}; {tests.figures()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="folders of sharp pictures")
    parser.add_argument("-o", "--output", type=Path, default=Path("blur-reader.onnx"))
    parser.add_argument("--minutes", type=float, default=20, help="minutes of training in all")
    parser.add_argument("--rate", type=float, default=1.5e-3, help="the highest learning rate")
    parser.add_argument("--start", type=Path, help="a network to go on from")
    options = parser.parse_args()
    parts = zip(*map(split_folder, options.folders), strict=True)
    pictures, held_out = ([read_rgb(path) for paths in part for path in paths] for part in parts)
    train(pictures, held_out, options)


if __name__ == "__main__":
    main()
