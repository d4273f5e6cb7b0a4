"""Cosmic rays, hot pixels and satellites in the first frame, to which the others are held."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from redcli.arrays import Mask, Planes, Region, image_of
from redcli.restore.bursts.pairs import Overlay, Pair, tiles_of, widened
from redcli.restore.bursts.shots import Shot
from redcli.restore.simulation import stored
from redcli.threads import in_order

_THIN = 7  # Pixels. A thing as wide as this is a subject, and stays.
_NEAR = 21  # Pixels a side. What the others show this near has only moved.


def _transients(overlays: Sequence[Overlay], on_a_sky: bool) -> Mask:
    """Thin lights where every other frame disagrees, and has nothing like them.

    In a photograph they may be the subject, such as lightning, so only hot pixels count there.
    """
    disputed = np.max([each.agreement for each in overlays], 0) < 0.5
    disputed &= np.all([each.seen for each in overlays], 0)
    first, others = overlays[0].first.mean(0), np.array([each.other.mean(0) for each in overlays])
    excess = first - others.max(0)
    spike = excess > 2 * ndimage.rank_filter(excess, -2, 3)  # No lens draws anything so small.
    # The slopes of a star or an edge differ much under the least shift or blur.
    slack = ndimage.morphological_gradient(others, (1, 5, 5)).min(0)
    lights = disputed & (excess > slack) & (spike | on_a_sky)
    if not lights.any():
        return lights
    change = ndimage.uniform_filter([each.other - each.first for each in overlays], 3, axes=(2, 3))
    # Where a frame differs all round, something wide is passing in it or in the first.
    lights &= ndimage.grey_opening(np.abs(change).max((0, 1)), _THIN + 2) < excess / 2
    elsewhere = ndimage.maximum_filter(change.mean(1), (1, _NEAR, _NEAR)).min(0)
    moved = elsewhere > ndimage.maximum_filter(-change.mean(1).max(0), 3) / 2
    return np.asarray(ndimage.binary_dilation(lights & (spike | ~moved), np.ones((3, 3))))


def without_transients(first: Shot, pairs: Sequence[Pair]) -> Shot:
    """With the next frame's values in their place. It takes two others to outvote the first."""
    on_a_sky = first.seen.sky is not None

    def found(tile: Region) -> tuple[Mask, Planes] | None:
        region, inner = widened(tile, pairs[0].margin + _NEAR // 2)
        overlays = [pairs[0].overlay(region)]
        if overlays[0].agreement[inner].min() > 0.5:
            return None
        overlays += [pair.overlay(region) for pair in pairs[1:]]
        spoiled = _transients(overlays, on_a_sky)
        return spoiled[inner], overlays[0].other[inner]

    tiles, pixels = tiles_of(first.seen.size), np.array(first.seen.pixels)
    for tile, answer in zip(tiles, in_order(found, tiles), strict=True):
        if answer and (spoiled := answer[0]).any():
            values = image_of(answer[1]).astype(float) * first.unit + first.black
            values = first.mosaic.sampled(values) if first.mosaic else values
            pixels[tile][spoiled] = stored(values[spoiled], first.seen)
    return first.showing(pixels)
