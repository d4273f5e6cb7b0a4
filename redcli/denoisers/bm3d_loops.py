"""BM3D's inner loops: finding similar patches, and shrinking them as a group."""

import numpy as np

from redcli.arrays import Image
from redcli.compiled import compiled
from redcli.denoisers.patches import AREA, SIDE

_HALF_ROOT = np.float32(0.5**0.5)


@compiled
def match(guide: Image, row: int, col: int, radius: int, limit: float, found: Image) -> int:
    """Fill `found` with the nearest patches' flat positions, itself first; count a power of two."""
    rows, cols = guide.shape[0] - SIDE + 1, guide.shape[1] - SIDE + 1
    left = max(col - radius, 0)
    width, most = min(col + radius, cols) - left, len(found)
    distances, best = np.empty(width, np.float32), np.full(most, limit * AREA, np.float32)
    found[0], best[0], count = row * cols + col, -1, 1
    for other in range(max(row - radius, 0), min(row + radius + 1, rows)):
        distances[:] = 0
        for down in range(SIDE):
            own, line = guide[row + down, col:], guide[other + down, left:]
            for n in range(width):
                total = distances[n]
                for across in range(SIDE):
                    total += (line[n + across] - own[across]) ** 2
                distances[n] = total
        for n in range(width):
            position = other * cols + left + n
            if distances[n] < best[most - 1] and position != found[0]:
                place = min(count, most - 1)
                count = place + 1
                while best[place - 1] > distances[n]:
                    best[place], found[place] = best[place - 1], found[place - 1]
                    place -= 1
                best[place], found[place] = distances[n], position
    while count & (count - 1):
        count &= count - 1
    return count


@compiled
def haar(group: Image, count: int, inverse: bool) -> None:
    """The orthonormal Haar transform across the first `count` rows, in place."""
    gap = count // 2 if inverse else 1
    while 0 < gap < count:
        for first in range(0, count, 2 * gap):
            a, b = group[first], group[first + gap]
            for n in range(len(a)):
                a[n], b[n] = (a[n] + b[n]) * _HALF_ROOT, (a[n] - b[n]) * _HALF_ROOT
        gap = gap // 2 if inverse else 2 * gap


@compiled
def gather(spectra: Image, found: Image, count: int, group: Image) -> None:
    for member in range(count):
        source, target = spectra[found[member]], group[member]
        for n in range(len(source)):
            target[n] = source[n]
    haar(group, count, False)


@compiled
def filter_groups(
    guide: Image,
    spectra: Image,
    pilot_spectra: Image,
    rows: Image,
    cols: Image,
    radius: int,
    most: int,
    limit: float,
    threshold: float,
) -> tuple[Image, Image]:
    """For every patch, the weighted sum of its estimated spectra, and the sum of the weights.

    A threshold of 0 asks for the Wiener filter that the pilot gives.
    """
    sums, weights = np.zeros(spectra.shape, np.float32), np.zeros(len(spectra), np.float32)
    group, pilot = np.zeros((most, AREA), np.float32), np.zeros((most, AREA), np.float32)
    values, pilot_values, found = group.ravel(), pilot.ravel(), np.zeros(most, np.int64)
    one, cut = np.float32(1), np.float32(threshold)
    for row in rows:
        for col in cols:
            count = match(guide, row, col, radius, limit, found)
            gather(spectra, found, count, group)
            # The group's mean, at index 0, always stays: brightness is not a detail to shrink.
            noise_left = one
            if threshold > 0:
                for n in range(1, count * AREA):
                    gain = np.float32(abs(values[n]) > cut)
                    values[n] *= gain
                    noise_left += gain
            else:
                gather(pilot_spectra, found, count, pilot)
                for n in range(1, count * AREA):
                    gain = one - one / (pilot_values[n] * pilot_values[n] + one)
                    values[n] *= gain
                    noise_left += gain * gain
            haar(group, count, True)
            weight = one / noise_left
            for member in range(count):
                source, target = group[member], sums[found[member]]
                for n in range(len(source)):
                    target[n] += weight * source[n]
                weights[found[member]] += weight
    return sums, weights
