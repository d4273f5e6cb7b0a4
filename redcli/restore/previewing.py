"""Solving only the part of a picture that is wanted, so that it matches the whole result.

The judge's verdict on any part depends on its mean rating of the whole. A few small tiles from all
over the picture stand in for what is not solved.
"""

import itertools
import math

import numpy as np

from redcli.arrays import Array, Region
from redcli.operators.base import ForwardModel
from redcli.restore import tiles
from redcli.restore.protection.judge import CELL
from redcli.restore.protection.verdict import Cells
from redcli.restore.tiles import Tile

Shares = tuple[tuple[float, float], tuple[float, float]]
"""Where a part starts and stops along the rows and the columns, as shares of the picture."""

_MARGIN = 3 * CELL  # As far as the blend of a cell depends on its neighbours.
_SAMPLE_SIDE = 12 * CELL
_SAMPLED = 0.1  # Of the picture: the work that the samples may add.
_WORTHWHILE = 0.6  # Of the picture. With more to solve, all of it is solved.


def _area(layout: list[Tile]) -> int:
    return sum(math.prod(side.stop - side.start for side in tile.region) for tile in layout)


def _aligned(start: float, stop: float, length: int) -> slice:
    return slice(max(int(start // CELL) * CELL, 0), min(math.ceil(stop / CELL) * CELL, length))


def _samples(shape: tuple[int, ...], model: ForwardModel) -> list[Tile]:
    for count in (4, 3, 2):
        middles = [(np.arange(count) + 0.5) * length / count for length in shape]
        sides = [
            [_aligned(at - _SAMPLE_SIDE / 2, at + _SAMPLE_SIDE / 2, length) for at in places]
            for places, length in zip(middles, shape, strict=True)
        ]
        layout = [t for part in itertools.product(*sides) for t in tiles.over(part, shape, model)]
        if _area(layout) <= _SAMPLED * math.prod(shape):
            break
    return layout


def lay_out(
    shape: tuple[int, ...],
    model: ForwardModel,
    limit: float | None,
    wanted: Shares | None,
    judged: bool,
) -> tuple[list[Tile], list[Tile]]:
    """The tiles that cover what is wanted, and those that are solved only for the judge."""
    if wanted and model.boundary == "open" and model.tile_limit < math.inf:
        part: Region = tuple(slice(0, length) for length in shape[:-2]) + tuple(
            _aligned(start * length - _MARGIN, stop * length + _MARGIN, length)
            for (start, stop), length in zip(wanted, shape[-2:], strict=True)
        )
        layout = tiles.over(part, shape, model, limit)
        samples = _samples(shape, model) if judged else []
        if _area(layout + samples) < _WORTHWHILE * math.prod(shape):
            return layout, samples
    return tiles.lay_out(shape, model, limit), []


def within(wanted: Shares, scene: Region, size: tuple[int, ...]) -> Shares | None:
    """The same part in shares of a region of the picture. None if it lies outside that."""
    rows, cols = (
        np.interp(np.multiply(shares, length), (side.start, side.stop), (0, 1))
        for shares, side, length in zip(wanted, scene, size, strict=True)
    )
    return ((rows[0], rows[1]), (cols[0], cols[1])) if np.ptp(rows) and np.ptp(cols) else None


def like_samples(samples: list[Cells], shape: tuple[int, ...]) -> Array:
    """Cells for a whole picture, which repeat those of its samples. Defects are not made up."""
    known = np.hstack([np.reshape(each, (len(Cells._fields), -1)) for each in samples])
    cells = np.stack([np.resize(layer, shape) for layer in known])
    cells[Cells._fields.index("defects")] = 0
    return cells
