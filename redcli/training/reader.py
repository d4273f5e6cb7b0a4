"""Train the blur reader on simulated shots: python -m redcli.training.reader PICTURES..."""

import argparse
import copy
from pathlib import Path

import torch

from redcli.arrays import Image
from redcli.training import by_the_clock
from redcli.training.corpus import read_rgb, split_folder
from redcli.training.export import read_weights
from redcli.training.network import UNet, best_device, widths_of
from redcli.training.reader_loss import Batches
from redcli.training.reader_network import Reader

_PRIOR = Path(__file__).parents[1] / "denoisers" / "weights" / "unet-colour.onnx"
_HELD_OUT_BATCHES = 20


def train(pictures: list[Image], held_out: list[Image], options: argparse.Namespace) -> None:
    network, device = Reader(), best_device()
    if options.start:
        network.adopt(options.start)
    weights = read_weights(_PRIOR)
    prior = UNet(3, widths_of(weights)).requires_grad_(False)
    prior.load_state_dict(weights)
    torch.backends.cudnn.benchmark = True
    torch.set_float32_matmul_precision("high")
    for each in (network, prior):
        each.to(device, memory_format=torch.channels_last)
    batches, tests = (Batches(network, prior, x) for x in (pictures, held_out))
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
