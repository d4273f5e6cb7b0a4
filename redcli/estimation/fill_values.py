"""Values such as −9999 that stand for missing data, in a file that does not declare them."""

import numpy as np

from redcli.arrays import Image

_MOST_KINDS = 3  # Of fill values at each end. More distinct values than this are the scene's tail.
# The least size of one, and how many times the next value it must be. Only an absurd value is a
# fill at the top, since a sun is far above its scene too.
_LOW, _HIGH = (99.0, 2.0), (1e12, 1e6)
_BULK = 99  # A fill value is larger than this percentage of the rest, whatever their sign.


def _beyond_a_gap(values: Image, least: float, ratio: float) -> list[float]:
    """The few largest distinct values, if they stand clear of all the rest."""
    tops: list[float] = []
    found, rest = 0, np.isfinite(values)
    while len(tops) <= _MOST_KINDS and rest.any():
        top = float(values.max(where=rest, initial=-np.inf))
        found = len(tops) if tops and tops[-1] > ratio * top else found
        if top < least:
            break
        tops.append(top)
        rest &= values < top
    if not found:
        return []
    others = values[np.isfinite(values) & (values < tops[found - 1])]
    bulk = np.percentile(np.abs(others[:: len(others) // 100_000 + 1]), _BULK)
    return tops[:found] if tops[found - 1] > bulk and others.min() < others.max() else []


def find_fill_values(pixels: Image) -> tuple[float, ...]:
    if pixels.dtype.kind not in "if" or not pixels.size:
        return ()
    found = []
    for sign, extreme, (least, ratio) in ((-1, np.fmin, _LOW), (1, np.fmax, _HIGH)):
        if sign * float(extreme.reduce(pixels, None)) >= least:
            values = sign * pixels.astype(np.result_type(pixels, np.float32), copy=False)
            found += [sign * value for value in _beyond_a_gap(values, least, ratio)]
    return tuple(found)
