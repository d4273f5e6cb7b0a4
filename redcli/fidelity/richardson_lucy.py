"""The first iterate for a picture with lamps in it, where a Wiener estimate would ring.

Richardson-Lucy's steps are products. So nothing goes below black, and a lamp can grow to many
times white in a few of them.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Planes
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.operators.base import LinearOperator

_STEPS = 12  # More gather a lamp's streak better, and raise the noise.
_DARK = 0.01  # Added to all light, since a product cannot leave 0.
_TOLERANCE = 0.1  # Of full scale. A neighbourhood that fits this badly counts half.
_LEAST_COVER = 0.02  # Keeps pixels that were hardly seen, as in the margin, from running away.


def richardson_lucy_init(data: Measurement, operator: LinearOperator, linear: bool) -> Planes:
    """For an observation whose black is 0 and whose white is 1."""
    to_light, to_coded = (srgb.to_linear, srgb.to_coded) if linear else (np.asarray, np.asarray)
    seen = to_light(np.maximum(data.observed, 0)) + _DARK
    x = last = operator.extend(seen)
    for step in range(1, _STEPS + 1):
        ahead = x * np.clip(x / last, 0.5, 2) ** (step / (step + 3))
        predicted = np.maximum(operator.forward(ahead), _DARK / 4)
        residual, counted = data.compare(to_coded(predicted - _DARK))
        misfit = ndimage.uniform_filter(np.square(residual).mean(0, keepdims=True), 5, axes=(1, 2))
        weight = 1 / (1 + misfit / _TOLERANCE**2)
        ratio = (seen / predicted - 1) * (weight if counted is None else weight * counted)
        # A PSF's negative lobes make the cover negative at the rim of the margin.
        factor = 1 + operator.adjoint(ratio) / (np.abs(operator.adjoint(weight)) + _LEAST_COVER)
        last, x = x, np.maximum(ahead * factor, _DARK / 4)
    return to_coded(np.maximum(x - _DARK, 0))
