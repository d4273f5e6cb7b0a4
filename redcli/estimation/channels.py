"""Whether a picture's channels are a photograph's colours, which share their detail."""

import numpy as np

from redcli.arrays import Image, Mask
from redcli.estimation.subsampling import find_subsampling

_LEAST_SIDE = 24
_LINES = 128  # Each way. More no longer change the answer.
# The two ends of a step along each diagonal, and of the same step one row lower.
_ENDS = ((0, 0), (3, 3), (1, 0), (4, 3), (0, 3), (3, 0), (1, 3), (4, 0))
_FAINT = 0.003  # Of the strongest channel's power. A channel with less is empty.
_RELATED = 0.35  # About 3% of photographs have less, and 95% of unrelated triples.
_OPAQUE = 0.25  # The least share of what an opacity shows that it shows fully.


def relatedness(pixels: Image, valid: Mask | None = None) -> float:
    """An upper bound on the median correlation between the details of two of the three channels.

    Each product is of two neighbouring steps, so that their noise does not count.
    """
    rows, cols = (np.arange(0, side - 4, side // _LINES + 1) for side in pixels.shape[:2])
    ends = [np.ix_(rows + down, cols + across) for down, across in _ENDS]
    values = np.array([pixels[at] for at in ends], float).reshape(len(ends), -1, 3)
    if valid is not None:
        values = values[:, np.all([valid[at] for at in ends], 0).ravel()]
    steps = values[0::2] - values[1::2]
    steps = np.sign(steps) * np.sqrt(np.abs(steps))  # Or a few stars or hot pixels would decide.
    first, second = steps[0::2].reshape(-1, 3), steps[1::2].reshape(-1, 3)
    shared, power = (first.T @ second + second.T @ first) / 2, np.square(first).sum(0)
    if not shared.diagonal().max() > 0:
        return 1.0
    chance = 3 * np.sqrt(np.outer(power, power) / len(first))
    detail = np.maximum(shared.diagonal(), _FAINT * shared.diagonal().max())
    most = (np.abs(shared) + chance) / np.sqrt(np.outer(detail, detail))
    return float(np.median(most[np.triu_indices(3, 1)]))


def are_colours(pixels: Image, valid: Mask | None = None) -> bool:
    """For (rows, cols, 3). They are, unless the picture clearly shows otherwise."""
    if min(pixels.shape[:2]) < _LEAST_SIDE or relatedness(pixels, valid) > _RELATED:
        return True
    # A cartoon's colours are unrelated too, but only colours are ever stored at half size.
    return find_subsampling(np.moveaxis(pixels, 2, 0)) is not None


def is_opacity(plane: Image) -> bool:
    """An opacity is at its greatest over much of what it shows, and a measurement is not."""
    shown = plane[plane > 0]
    return not shown.size or bool(np.mean(shown == shown.max()) > _OPAQUE)
