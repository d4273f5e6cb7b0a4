"""The preview of a scored pair: its changed pixels marked over the picture, and both sides."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow
from PIL import ImageDraw

from redcli.report.changes import CHANGED, LEFT_OUT, change_map
from redcli.report.display import Pixels, Shown, encode, side_by_side
from redcli.report.previews import Marked, Preview, data_url, make_preview
from redcli.report.scored import Convention, Scored, tiles

MARK, OUTLINE = (255, 0, 0), (255, 150, 0)
_LEVELS = 16  # Of the faded picture. So few keep its file small.
_FADED = [(150 + 7 * level,) * 3 for level in range(_LEVELS)]
_FADED_BLUE = [(110 + 5 * level, 150 + 5 * level, 255) for level in range(_LEVELS)]
_PALETTE = [*_FADED, *_FADED_BLUE, MARK, OUTLINE]
_LONGEST_SIDE, _SHORTEST_SIDE = 1200, 32
_SHARE = 0.4  # Of a preview's bytes, at most.
_CELLS = 48  # Along the longer side. Changes in neighbouring cells share one outline.
_CHECKER_SIDE, _CHECKER_LEVELS = 8, (0.6, 0.8)  # Both black and white show on these.


def scored_preview(
    reference: Scored, image: Scored, convention: Convention, budget: int
) -> Preview:
    """Of the first frames, in at most `budget` bytes."""
    sides = [_visible(each, reference.peak) for each in (reference, image)]
    states = change_map(reference, image, convention)
    marked = None
    if (states == CHANGED).any():
        marked = _marked(side_by_side(sides, reference.peak)[1], states, int(budget * _SHARE))
    left = budget - (len(marked.url) if marked else 0)
    preview = make_preview(sides[0], sides[1], reference.peak, left)
    transparent = reference.transparent[0] or image.transparent[0]
    notes = ["Transparent parts are shown over a checkerboard."] if transparent else []
    return Preview(preview.views, [*preview.notes, *notes], marked)


def _visible(picture: Scored, peak: float) -> Pixels:
    """The first frame in units whose full scale is `peak`, with nothing transparent."""
    frame = picture.frames[0]
    if not picture.transparent[0]:
        return frame if picture.peak == peak else frame * np.float32(peak / picture.peak)
    shown = np.empty(frame.shape, np.float32)
    for region in tiles(frame.shape):
        rows, cols = (np.arange(part.start, part.stop) // _CHECKER_SIDE for part in region)
        board = np.take(_CHECKER_LEVELS, np.add.outer(rows, cols) % 2)[..., None]
        np.atleast_3d(shown)[region] = peak * picture.patch(0, region).over(board)
    return shown


def _marked(shown: Shown, states: NDArray[np.uint8], budget: int) -> Marked | None:
    shrink = math.ceil(max(states.shape) / _LONGEST_SIDE)
    while True:
        picture = _drawn(shown, states, shrink)
        url = data_url(encode(picture), "png")
        if len(url) <= budget:
            return Marked(url, *picture.size, shrink, bool((states == LEFT_OUT).any()))
        shrink = math.ceil(shrink * math.sqrt(len(url) / max(budget, 1)))
        if max(states.shape) / shrink < _SHORTEST_SIDE:
            return None


def _largest_in_blocks(values: Pixels, side: int) -> Pixels:
    for axis in (0, 1):
        values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], side), axis)
    return values


def _drawn(shown: Shown, states: NDArray[np.uint8], shrink: int) -> Pillow.Image:
    """A block is marked if any of its pixels changed, so shrinking hides no change."""
    states = _largest_in_blocks(states, shrink)
    indices = np.asarray(shown.render(shown.whole, shrink).convert("L")) // (256 // _LEVELS)
    indices[states == LEFT_OUT] += _LEVELS
    picture = Pillow.fromarray(indices)
    picture.putpalette([level for colour in _PALETTE for level in colour])
    changed = states == CHANGED
    _outline(picture, changed)
    picture.paste(_PALETTE.index(MARK), mask=Pillow.fromarray(changed))
    return picture


def _outline(picture: Pillow.Image, changed: NDArray[np.bool_]) -> None:
    """A frame around each group of changes, so that a single pixel can be found."""
    from scipy import ndimage

    cell = math.ceil(max(changed.shape) / _CELLS)
    width = math.ceil(cell / 10)
    groups, _ = ndimage.label(_largest_in_blocks(changed, cell), np.ones((3, 3)))
    pen, margin = ImageDraw.Draw(picture), 2 * width
    for rows, cols in ndimage.find_objects(groups):
        corner = cols.start * cell - margin, rows.start * cell - margin
        opposite = cols.stop * cell + margin - 1, rows.stop * cell + margin - 1
        pen.rectangle((corner, opposite), outline=_PALETTE.index(OUTLINE), width=width)
