"""One diffusion stage, Σ kᵢᵀ φᵢ(kᵢ x), on runs of pixels short enough to stay in the cache.

Half of the 48 filters are even under a half turn and half are odd. A 7×7 patch then folds into 24
second differences and 24 first differences through its centre, and each half of the filters needs
only one half of those, which halves the arithmetic.
"""

import numpy as np

from redcli.arrays import Image
from redcli.compiled import compiled

SIDE = 7
RADIUS = 3
HALF = 24
FILTERS = 48
RUN = 128
KNOTS = (0.6, 1.2, 2.0, 3.0, 4.5, 7.0, 11.0, 18.0, 30.0, 60.0)
"""Where the influence functions bend, in sigmas: φ(z) = sign(z) Σ slopeⱼ min(|z|, knotⱼ)."""

_KNOTS = np.array(KNOTS, np.float32)


@compiled
def fold(padded: Image, row: int, left: int, count: int, folded: Image) -> None:
    centre = padded[row + RADIUS, left + RADIUS :]
    for tap in range(HALF):
        down, across = tap // SIDE, tap % SIDE
        near = padded[row + down, left + across :]
        far = padded[row + SIDE - 1 - down, left + SIDE - 1 - across :]
        for n in range(count):
            a, b = near[n] - centre[n], far[n] - centre[n]
            folded[tap * RUN + n] = a + b
            folded[(HALF + tap) * RUN + n] = a - b


@compiled
def unfold(folded: Image, row: int, left: int, count: int, padded: Image) -> None:
    """Add the transpose of `fold`."""
    for tap in range(HALF):
        down, across = tap // SIDE, tap % SIDE
        near = padded[row + down, left + across :]
        far = padded[row + SIDE - 1 - down, left + SIDE - 1 - across :]
        for n in range(count):
            near[n] += folded[tap * RUN + n] + folded[(HALF + tap) * RUN + n]
        for n in range(count):
            far[n] += folded[tap * RUN + n] - folded[(HALF + tap) * RUN + n]
    centre = padded[row + RADIUS, left + RADIUS :]
    for n in range(count):
        total = np.float32(0)
        for tap in range(HALF):
            total += folded[tap * RUN + n]
        centre[n] -= total + total


@compiled
def mix(matrices: Image, source: Image, target: Image) -> None:
    """Multiply each half of the source's rows by its 24×24 matrix.

    Blocks of 2×6 weights fit in the registers, which makes this twice as fast as BLAS.
    """
    for first in range(0, FILTERS, 2):
        out = target[first * RUN :]
        for n in range(2 * RUN):
            out[n] = 0
        for start in range(0, HALF, 6):
            weights = matrices[first * HALF + start :]
            rows = source[(first // HALF * HALF + start) * RUN :]
            for n in range(RUN):
                a, b = out[n], out[RUN + n]
                for k in range(6):
                    a += weights[k] * rows[k * RUN + n]
                    b += weights[HALF + k] * rows[k * RUN + n]
                out[n], out[RUN + n] = a, b


@compiled
def influence(slopes: Image, responses: Image) -> None:
    for index in range(FILTERS):
        row, slope = responses[index * RUN :], slopes[index]
        for n in range(RUN):
            size, total = abs(row[n]), np.float32(0)
            for knot in range(len(KNOTS)):
                total += slope[knot] * min(size, _KNOTS[knot])
            row[n] = total if row[n] >= 0 else -total


@compiled
def diffusion(padded: Image, filters: Image, transposed: Image, slopes: Image) -> Image:
    """The flow at every pixel of `padded`, from the patches that lie wholly inside it."""
    flow = np.zeros(padded.shape, np.float32)
    folded, responses = np.zeros(FILTERS * RUN, np.float32), np.zeros(FILTERS * RUN, np.float32)
    rows, cols = padded.shape[0] - 2 * RADIUS, padded.shape[1] - 2 * RADIUS
    for left in range(0, cols, RUN):
        count = min(RUN, cols - left)
        for row in range(rows):
            fold(padded, row, left, count, folded)
            mix(filters, folded, responses)
            influence(slopes, responses)
            mix(transposed, responses, folded)
            unfold(folded, row, left, count, flow)
    return flow
