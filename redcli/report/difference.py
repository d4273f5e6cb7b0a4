"""A picture of where two pictures differ."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from redcli.arrays import Image, Region
from redcli.report.changes import distances
from redcli.report.scored import Scored, tiles

_WHITE_IN_RMS = 8  # A few wild pixels must not leave every other difference black.


def most_different(reference: Scored, image: Scored) -> tuple[Scored, Scored]:
    """The page of a stack that is drawn."""

    def mean_square(pair: tuple[Scored, Scored]) -> float:
        total = sum(float(np.square(tile).sum()) for _, tile in _differences(*pair))
        return total / pair[0].frames[0].size

    pairs = [(reference.page(index), image.page(index)) for index in range(len(reference.frames))]
    return max(pairs, key=mean_square) if len(pairs) > 1 else pairs[0]


def difference_picture(reference: Scored, image: Scored) -> tuple[NDArray[np.uint8], float]:
    """|image − reference| of the first frames, and the round number that it was multiplied by.

    Only equal, missing or masked pixels are black.
    """
    shape = max(reference.frames[0].shape, image.frames[0].shape, key=len)
    largest, squares = 0.0, 0.0
    for _, tile in _differences(reference, image):
        largest = max(largest, float(tile.max()))
        squares += float(np.square(tile).sum())
    white = min(largest, _WHITE_IN_RMS * math.sqrt(squares / math.prod(shape)))
    amplification = _round_down(1 / white) if white else 1.0
    picture = np.empty(shape, np.uint8)
    for region, tile in _differences(reference, image):
        levels = np.rint(np.minimum(tile * amplification, 1) * 255)
        np.atleast_3d(picture)[region] = np.maximum(levels, tile > 0)
    return picture, amplification


def _differences(reference: Scored, image: Scored) -> Iterator[tuple[Region, Image]]:
    for region in tiles(reference.frames[0].shape):
        with np.errstate(all="ignore"):
            tile = np.minimum(distances(reference, image, 0, region), 1)
        yield region, np.nan_to_num(tile, copy=False)


def _round_down(factor: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(factor))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= factor)
