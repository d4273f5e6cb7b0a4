"""Fit the `epll` engine's Gaussian mixture: `python -m redcli.training.mixture PICTURES`.

Stepwise expectation-maximisation: each round blends the moments of fresh patches into running ones.
"""

from pathlib import Path

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.epll import WEIGHTS, Mixture, NoisyMixture
from redcli.denoisers.patches import AREA, patches_of
from redcli.denoisers.stored import load_weights, save_weights
from redcli.training.corpus import Corpus, read_rgb, split_folder
from redcli.training.engine_command import run_trainer

COMPONENTS = 100
BATCHES_PER_ROUND = 24
_CROPS_PER_BATCH = 60
_CROP, _STRIDE = 32, 4
_VARIANCE_FLOOR = (0.5 / 255) ** 2
_NEGLIGIBLE_SHARE = 0.01
_AVERAGED_PART = 0.25  # The last quarter of the rounds are averaged, which steadies the result.


def _batch(corpus: Corpus) -> Image:
    crops = [patches_of(corpus.crop(_CROP, 1)[0], _STRIDE) for _ in range(_CROPS_PER_BATCH)]
    patches = np.reshape(crops, (-1, AREA))
    return np.asarray(patches - patches.mean(1, keepdims=True))


def maximised(counts: Image, moments: Image) -> Mixture:
    counts = counts + 1e-3
    variances, axes = np.linalg.eigh(moments / counts[:, None, None])
    parts = counts / counts.sum(), axes, np.maximum(variances, 0)
    return Mixture(*(part.astype(np.float32) for part in parts))


def expected(mixture: Mixture, batches: list[Image]) -> tuple[Image, Image, float]:
    """Each component's count and second moments, and the mean log likelihood up to a constant."""
    model, likelihoods = NoisyMixture(mixture, _VARIANCE_FLOOR), []
    counts, moments = np.zeros(len(mixture.shares)), np.zeros(mixture.axes.shape)
    for patches in batches:
        costs = model.costs(patches)
        odds = np.exp(np.maximum(costs.min(0) - costs, -60) / 2)
        likelihoods.append(np.mean(np.log(odds.sum(0)) - costs.min(0) / 2))
        for component, shares in enumerate(odds / odds.sum(0)):
            members = shares > _NEGLIGIBLE_SHARE
            counts[component] += shares[members].sum()
            moments[component] += (patches[members].T * shares[members]) @ patches[members]
    return counts, moments, float(np.mean(likelihoods))


def _first_moments(patches: Image, rng: np.random.Generator) -> tuple[Image, Image]:
    """Split the patches by contrast, and each part by likeness to a few of its members."""
    groups = []
    by_contrast = patches[np.argsort((patches**2).sum(1))]
    # Strong patches come in more kinds than faint ones, so they get more components.
    for part, kinds in zip(np.array_split(by_contrast, 5), (3, 7, 15, 30, 45), strict=True):
        seeds = rng.choice(part, kinds * COMPONENTS // 100)
        seeds /= np.linalg.norm(seeds, axis=1, keepdims=True) + 1e-9
        nearest = np.abs(part @ seeds.T).argmax(1)
        groups += [part[nearest == kind] for kind in range(len(seeds))]
    return np.array([len(g) for g in groups], float), np.array([g.T @ g for g in groups], float)


def fit(folder: Path, rounds: int, checkpoint: Path, output: Path) -> None:
    saved = load_weights(checkpoint, "round", "counts", "moments") if checkpoint.exists() else None
    done = int(saved[0]) if saved else 0
    rng = np.random.default_rng(done)
    corpus = Corpus([read_rgb(path) for path in split_folder(folder)[0]], rng)

    def batches() -> list[Image]:
        return [_batch(corpus) for _ in range(BATCHES_PER_ROUND)]

    counts, moments = saved[1:] if saved else _first_moments(np.concatenate(batches()), rng)
    for number in range(done + 1, rounds + 1):
        new_counts, new_moments, likelihood = expected(maximised(counts, moments), batches())
        rate = 1 / max(number - (1 - _AVERAGED_PART) * rounds + 1.5, 1.5)
        counts += rate * (new_counts - counts)
        moments += rate * (new_moments - moments)
        save_weights(checkpoint, round=np.array(number), counts=counts, moments=moments)
        print(f"round {number}: log likelihood {likelihood:.2f} on fresh patches", flush=True)
    save_weights(output, **maximised(counts, moments)._asdict())


if __name__ == "__main__":
    run_trainer(fit, __doc__, 40, WEIGHTS, "rounds")
