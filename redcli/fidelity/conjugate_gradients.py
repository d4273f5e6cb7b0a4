"""A few steps of preconditioned conjugate gradients."""

from collections.abc import Callable

import numpy as np

from redcli.arrays import Array

Map = Callable[[Array], Array]


def dot(a: Array, b: Array) -> float:
    """Summed without BLAS, whose result depends on how many threads it has."""
    return float(np.einsum("...i,...i->...", a, b).sum(dtype=np.float64))


def rms(a: Array) -> float:
    return (dot(a, a) / a.size) ** 0.5


def solve(
    apply: Map,
    precondition: Map,
    target: Array,
    start: Array | None,
    steps: int,
    enough: float = 0.0,
) -> Array:
    """Approach the solution of apply(x) = target, until a step gains less energy than `enough`."""
    x = np.zeros_like(target) if start is None else start.copy()
    residual = target.copy() if start is None else target - apply(start)
    direction, last = x, 0.0
    for _ in range(steps):
        scaled = precondition(residual)
        size = dot(residual, scaled)
        if not size > 1e-25:
            break
        direction = scaled + (size / last) * direction if last else scaled.copy()
        image = apply(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            break
        x += (size / curvature) * direction
        if size**2 / curvature < enough:
            break
        residual -= (size / curvature) * image
        last = size
    return x
