"""Fit the weights that tell shrinking filters apart: `python -m redcli.training.downsampling`."""

from pathlib import Path

import click
import numpy as np
from scipy import optimize, special

from redcli.arrays import Array, Image
from redcli.denoisers.stored import save_weights
from redcli.estimation.downsampling import CANDIDATES, WEIGHTS, log_spectra, patches_of
from redcli.training import chains
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.noises import Rng, rounded

_SIDE = 192
_CROPS = 1200
_RIDGE = 5e-5


def small_pictures(corpus: Corpus, rng: Rng) -> list[Image]:
    """One crop, shrunk by a filter of each kind: clean, compressed, grainy, and both."""
    crop, scale = corpus.crop(_SIDE, 1), int(rng.choice((2, 2, 3, 4)))
    crop /= max(crop.max(), 1)
    pictures = []
    for kind in CANDIDATES:
        clean = chains.shrunk(crop, scale, kind, rng)[:, 2:-2, 2:-2]
        for small in (clean, chains.grainy(clean, rng)):
            pictures += [rounded(small)[0], chains.compressed_somehow(small, rng)[0]]
    return pictures


def fit(spectra: Array) -> tuple[Array, Array]:
    """Multinomial logistic regression on (crops, classes, features): the weights and the biases."""
    crops, classes, count = spectra.shape
    mean = spectra.mean((0, 1))
    rows = np.column_stack([(spectra - mean).reshape(-1, count), np.ones(crops * classes)])
    labels = np.tile(np.eye(classes), (crops, 1))

    def cost(flat: Array) -> tuple[float, Array]:
        logs = special.log_softmax(rows @ flat.reshape(-1, classes), 1)
        slope = (rows.T @ (np.exp(logs) - labels)).ravel() / len(rows) + _RIDGE * flat
        return -(labels * logs).sum() / len(rows) + _RIDGE * flat @ flat / 2, slope

    best = optimize.minimize(cost, np.zeros((count + 1) * classes), method="L-BFGS-B", jac=True)
    table = best.x.reshape(-1, classes)
    return table[:-1], table[-1] - mean @ table[:-1]


@click.command()
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(pictures: Path) -> None:
    """Fit the shipped weights anew, on the folder PICTURES."""
    rng = np.random.default_rng(0)
    corpus = Corpus(read_pictures(split_folder(pictures)[0]), rng, texture=0.5)
    spectra = [
        [log_spectra(patches_of(small)) for small in small_pictures(corpus, rng)]
        for _ in range(_CROPS)
    ]
    weights, biases = fit(np.array(spectra, float))
    save_weights(WEIGHTS, weights=weights, biases=biases)


if __name__ == "__main__":
    main()
