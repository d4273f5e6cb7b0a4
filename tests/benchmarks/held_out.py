"""Pictures of four kinds that no network was trained on, on the 0–255 scale."""

import numpy as np

from redcli.training import synthetic
from redcli.training.corpus import read_rgb, split_folder

# Training draws its generated pictures from seeds that are single numbers.
_SEED = (2, 0, 2, 6)


def photographs(data, count):
    """Evenly through the held-out crops, which are 192 pixels square."""
    paths = [path for path in split_folder(data / "train-more")[1] if "print" not in path.name]
    return [255.0 * read_rgb(paths[i]) for i in np.linspace(1, len(paths) - 2, count).astype(int)]


def mosaic(data, down, across):
    crops = photographs(data, down * across)
    return np.vstack([np.hstack(crops[row * across : (row + 1) * across]) for row in range(down)])


def of_each_kind(data):
    """The drawing is in colour and the rest are grey."""
    rng = np.random.default_rng(_SEED)
    made = {
        kind: 255.0 * np.clip(synthetic.KINDS[kind](rng, 216), 0, 1)
        for kind in ("text", "drawing", "micrograph")
    }
    pictures = {"photograph": mosaic(data, 2, 2)[72:312, 72:312], **made}
    return {
        kind: (x if kind == "drawing" else x.mean(2)).astype(float) for kind, x in pictures.items()
    }
