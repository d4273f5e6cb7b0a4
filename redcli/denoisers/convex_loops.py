"""The gradient of a ridge penalty, Σ kᵢᵀ ψᵢ′(kᵢ x), on `tnrd`'s folded patches.

A filter and its half turn answer with the sum and the difference of its even and odd parts, so 24
pairs of them cost what `tnrd`'s 48 filters do.
"""

import numpy as np

from redcli.arrays import Array, Image
from redcli.compiled import compiled
from redcli.denoisers.tnrd_loops import FILTERS, HALF, RADIUS, RUN, fold, mix, unfold


@compiled
def _influence(limits: Array, leak: float, responses: Array) -> None:
    """ψ′(c) = u − u³/3t² + leak·c, where u is c clipped to the limit t."""
    for index in range(HALF):
        even, odd, limit = (
            responses[index * RUN :],
            responses[(HALF + index) * RUN :],
            limits[index],
        )
        bend = np.float32(1) / (np.float32(3) * limit * limit)
        for n in range(RUN):
            a, b = even[n] + odd[n], even[n] - odd[n]
            u, v = max(min(a, limit), -limit), max(min(b, limit), -limit)
            a, b = u - bend * u * u * u + leak * a, v - bend * v * v * v + leak * b
            even[n], odd[n] = a + b, a - b


@compiled
def ridge_gradient(
    padded: Image, filters: Array, transposed: Array, limits: Array, leak: float
) -> Image:
    """At every pixel of `padded`, from the patches that lie wholly inside it."""
    gradient = np.zeros_like(padded)
    folded, responses = np.zeros(FILTERS * RUN, padded.dtype), np.zeros(FILTERS * RUN, padded.dtype)
    rows, cols = padded.shape[0] - 2 * RADIUS, padded.shape[1] - 2 * RADIUS
    for left in range(0, cols, RUN):
        count = min(RUN, cols - left)
        for row in range(rows):
            fold(padded, row, left, count, folded)
            mix(filters, folded, responses)
            _influence(limits, leak, responses)
            mix(transposed, responses, folded)
            unfold(folded, row, left, count, gradient)
            # The unused end of a short run would be fed back, and grow.
            if count < RUN:
                folded[:] = 0
    return gradient
