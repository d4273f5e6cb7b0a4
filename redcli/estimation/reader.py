"""The blur reader: a network that sees a shot beside a guide, which is a guess at the truth.

It gives a better guess, and figures for each square of `CELL` pixels.
Its pictures run from 0 to 1. It was trained on blurs of up to 30 pixels in radius.
"""

from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from redcli.arrays import Array, Planes
from redcli.denoisers import runtime
from redcli.threads import in_order

WEIGHTS = "blur-reader.onnx"
CELL = 8
KINDS = ("sharp", "soft", "defocus", "motion")
GUIDES = ("none", "coarser", "solver")
Guide = Literal["none", "coarser", "solver"]
"""The shot itself, the network's answer at half size, or the solver's."""
FIGURES = (*KINDS, "spread", "doubt", "cosine", "sine", "error", "shot_error")
"""The last two foretell the squared error of its picture and the shot, and only aid training."""
SHARP_SPREAD = 0.7
"""A blur's spread is its standard deviation along its longest direction, in pixels."""
FOOTROOM = 0.04
"""Of the contrast. A picture is shown to it with its darkest parts this far above 0."""

_MULTIPLE = 16
_PIECE, _OVERLAP = 640, 32


class Cells:
    """The figures by name. `raw` is (..., figure, rows, cols)."""

    def __init__(self, raw: Array) -> None:
        named = dict(zip(FIGURES, np.moveaxis(raw, -3, 0), strict=True))
        odds = np.exp(np.stack([named[kind] for kind in KINDS]).clip(-30, 30))
        self.kinds = odds / odds.sum(0)
        self.spread = np.maximum(np.exp(named["spread"]) - 0.5, 0)
        self.doubt = np.exp(named["doubt"].clip(-3, 3) - 1)
        """The expected error of the spread's logarithm."""
        self.direction = named["cosine"] + 1j * named["sine"]
        """Its argument is twice the blur's angle, and its size up to 1 for a line."""


class Answer(NamedTuple):
    picture: Planes
    cells: Array


def run(shot: Planes, guide: Planes, kind: Guide) -> Answer:
    """On one thread, for one plane or three."""
    channels, rows, cols = shot.shape
    padding = (0, 0), (0, -rows % _MULTIPLE), (0, -cols % _MULTIPLE)
    inputs = {
        name: np.pad(planes.astype(np.float32).repeat(3 // channels, 0), padding, "symmetric")[None]
        for name, planes in (("shot", shot), ("guide", guide))
    }
    inputs["role"] = np.array([[name == kind for name in GUIDES]], np.float32)
    outputs = runtime.run(runtime.shipped_bytes(WEIGHTS), "the blur reader", inputs, threads=1)
    picture, cells = (output[0] for output in outputs)
    picture = picture if channels == 3 else picture.mean(0, keepdims=True)
    cells = cells[:, : -(-rows // CELL), : -(-cols // CELL)]
    return Answer(picture[:, :rows, :cols], cells)


def read(tiles: Array) -> list[Array]:
    """The raw figures for each of a stack of grey tiles."""
    return list(in_order(lambda tile: run(tile, tile, "none").cells, list(tiles[:, None])))


def _pieces(side: int) -> list[tuple[slice, slice]]:
    """Along one axis: what each piece sees, and the part that it answers for."""
    count = -(-side // _PIECE)
    cuts = [side * n // count // _MULTIPLE * _MULTIPLE for n in range(count)] + [side]
    return [
        (slice(max(start - _OVERLAP, 0), stop + _OVERLAP), slice(start, stop))
        for start, stop in pairwise(cuts)
    ]


def mended(shot: Planes, guide: Planes, kind: Guide) -> Planes:
    """The network's picture for a shot of any size."""
    picture = np.empty_like(shot)

    def fill(piece: tuple[tuple[slice, slice], ...]) -> None:
        seen, own = zip(*piece, strict=True)
        inside = [slice(o.start - s.start, o.stop - s.start) for s, o in piece]
        picture[:, *own] = run(shot[:, *seen], guide[:, *seen], kind).picture[:, *inside]

    list(in_order(fill, list(product(*map(_pieces, shot.shape[1:])))))
    return picture
