"""Richardson-Lucy, and the first iterates that it gives where a Wiener estimate would ring.

Its steps are products. So nothing goes below black, the flux is kept, and a lamp can grow to many
times white in a few of them.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Planes
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.operators.base import LinearOperator

_STEPS = 12  # More gather a lamp's streak better, and raise the noise.
_DARK = 0.01  # Added to all light, since a product cannot leave 0.
_TOLERANCE = 0.1  # Of full scale. A neighbourhood that fits this badly counts half.
_LEAST_COVER = 0.02  # Keeps pixels that were hardly seen, as in the margin, from running away.
_LEAST_SEEN = 1e-3  # Likewise, of the greatest cover.
_HAZE_STEPS = 20  # More gather the light of points further, and gather the noise too.


def richardson_lucy(
    operator: LinearOperator,
    x: Array,
    compare: Callable[[Array], tuple[Array, Array]],
    floor: float = 0.0,
    extrapolate: Callable[[Array, Array, int], Array] | None = None,
) -> Iterator[Array]:
    """x ← x (1 + Hᵀ(w (y/Hx − 1))/Hᵀw), for ever, and never under `floor`.

    `compare(Hx)` weights the data as it sees fit, and returns w (y/Hx − 1) and Hᵀw.
    `extrapolate(x, the x before, step)` accelerates it.
    """
    last = x
    for step in itertools.count():
        ahead = extrapolate(x, last, step) if extrapolate else x
        excess, cover = compare(operator.forward(ahead))
        last, x = x, np.maximum(ahead * (1 + operator.adjoint(excess) / cover), floor)
        del ahead, excess  # A stack's are large.
        yield x


def after(steps: int, iterates: Iterator[Array]) -> Array:
    return next(itertools.islice(iterates, steps - 1, None))


def start_among_lamps(data: Measurement, operator: LinearOperator, linear: bool) -> Planes:
    """For an observation whose black is 0 and whose white is 1."""
    to_light, to_coded = (srgb.to_linear, srgb.to_coded) if linear else (np.asarray, np.asarray)
    seen = to_light(np.maximum(data.observed, 0)) + _DARK

    def compare(predicted: Planes) -> tuple[Planes, Planes]:
        predicted = np.maximum(predicted, _DARK / 4)
        residual, counted = data.compare(to_coded(predicted - _DARK))
        misfit = ndimage.uniform_filter(np.square(residual).mean(0, keepdims=True), 5, axes=(1, 2))
        weight = 1 / (1 + misfit / _TOLERANCE**2)
        excess = (seen / predicted - 1) * (weight if counted is None else weight * counted)
        # A PSF's negative lobes make the cover negative at the rim of the margin.
        return excess, np.abs(operator.adjoint(weight)) + _LEAST_COVER

    def geometric(x: Planes, last: Planes, step: int) -> Planes:
        return np.asarray(x * np.clip(x / last, 0.5, 2) ** ((step + 1) / (step + 4)))

    iterates = richardson_lucy(operator, operator.extend(seen), compare, _DARK / 4, geometric)
    return to_coded(np.maximum(after(_STEPS, iterates) - _DARK, 0))


def _nesterov(x: Array, last: Array, step: int) -> Array:
    return np.maximum(x + max(step - 1, 0) / (step + 2) * (x - last), 0.3 * x)


def above_background(
    data: Measurement,
    operator: LinearOperator,
    x: Array,
    background: Array | float,
    damping: float,
    momentum: bool = True,
) -> Iterator[Array]:
    """For y = Hx + `background` with x ≥ 0. `damping` is added to both sides of the ratio."""
    seen = np.ones_like(data.observed) * (True if data.valid is None else data.valid)
    cover = np.maximum(operator.adjoint(seen), 0)
    cover += _LEAST_SEEN * cover.max(initial=1e-6)

    def compare(predicted: Array) -> tuple[Array, Array]:
        predicted = np.maximum(predicted, 0)
        residual, _ = data.compare(predicted + background)
        return np.maximum(residual / (predicted + damping), -1), cover

    return richardson_lucy(operator, x, compare, 0.0, _nesterov if momentum else None)


def start_without_haze(data: Measurement, operator: LinearOperator, flat: Array) -> Array:
    """For a stack whose background is 0, from a `flat` unknown.

    A microscope passes nothing of a whole cone of frequencies. Only steps that multiply fill it in
    quickly, which is what clears the haze.
    """
    return after(_HAZE_STEPS, above_background(data, operator, flat, 0.0, data.noise / 2))
