"""The spectral radius of a map's Jacobian, by the power method on finite differences.

    h ← (f(x + h) − f(x)) / ‖f(x + h) − f(x)‖

The radius is the growth before normalising. The paper prints the cosine between successive h, which
cannot exceed 1. From a random start the growth can stall for a hundred steps before an eigenvector
that lives on a few pixels shows, so the first steps are Arnoldi's, and choose where to start.
"""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Image
from redcli.checks.jacobian import Jacobian, Step
from redcli.errors import RedError

MAX_STEPS = 300
_ROUNDING_SHARE = 0.01
_WARM_UP_STEPS = 40
_WARM_UP_FLOATS = 1 << 27
_STEADY_STEPS = 8


@dataclass(frozen=True, eq=False)
class Radius:
    radius: float
    paper_cosine: float
    """The paper's printed formula, hₖ₊₁ᵀhₖ for unit vectors."""
    steps: int
    converged: bool
    history: tuple[float, ...]
    """The estimate of the radius after each step, warm-up included."""
    cosines: tuple[float, ...]
    """The paper's formula at each step after the warm-up."""
    eigenvector: Image
    """The last h: norm 1, in the point's shape. For a complex pair it lies in their plane."""
    probe: float
    """The norm of the nudges at full scale 1: 1/255 unless the map's rounding needed more."""


def _warm_up(jacobian: Jacobian, probe: float, steps: int) -> tuple[Image, list[float]]:
    """The leading Ritz vector of a Krylov space, and the leading Ritz modulus at each step."""
    size = jacobian.point.size
    steps = min(steps, size, max(_WARM_UP_FLOATS // size, 4))
    vector = np.random.default_rng(0).standard_normal(size)
    basis, projected = np.zeros((steps, size), np.float32), np.zeros((steps + 1, steps))
    leading, moduli = np.ones(1), []
    for k in range(steps):
        basis[k] = vector / np.linalg.norm(vector)
        vector = jacobian.times(basis[k], probe)
        length = np.linalg.norm(vector)
        for _ in range(2):  # A second pass removes what rounding left of the first.
            for row, earlier in enumerate(basis[: k + 1]):
                share = earlier @ vector
                projected[row, k] += share
                vector -= share * earlier
        projected[k + 1, k] = np.linalg.norm(vector)
        values, vectors = np.linalg.eig(projected[: k + 1, : k + 1])
        leading = vectors[:, np.abs(values).argmax()].real
        moduli.append(float(np.abs(values).max()))
        if projected[k + 1, k] <= 1e-7 * length:
            break
    if moduli:
        vector = (leading.astype(np.float32) @ basis[: len(leading)]).astype(np.float64)
    return vector / np.linalg.norm(vector), moduli


def _mean_growth(growths: list[float]) -> float:
    """A tapered geometric mean of the later half, since complex eigenvalues make growth swing."""
    later = growths[len(growths) // 2 :]
    return float(np.exp(np.average(np.log(later), weights=np.hanning(len(later) + 2)[1:-1])))


def _pair_modulus(older: Image, old: Image, new: Image, growths: list[float]) -> float | None:
    """The exact radius, if the last three unit vectors turn within one plane."""
    cosine = older @ old
    across = older - cosine * old
    sine = np.linalg.norm(across)
    if sine < 1e-3:
        return None
    back = new @ across / sine**2
    forward = new @ old - back * cosine
    if np.linalg.norm(new - forward * old - back * older) > 0.02 * sine**2:
        return None
    roots = np.roots([1, -forward * growths[-1], -back * growths[-1] * growths[-2]])
    return float(np.abs(roots).max())


def spectral_radius(
    step: Step, point: Image, tolerance: float = 1e-5, max_steps: int = MAX_STEPS
) -> Radius:
    """The radius at `point`, of any shape, in at most `max_steps` + 9 calls of `step`.

    It has converged when the estimate moves by less than `tolerance` eight times in a row.
    """
    if max_steps < 1 or not tolerance >= 0:
        raise RedError("the power method needs at least one step and a tolerance of 0 or more")
    jacobian = Jacobian(step, point)
    probe = jacobian.probe(_ROUNDING_SHARE)
    old, history = _warm_up(jacobian, probe, min(_WARM_UP_STEPS, max_steps // 3))
    older, converged = old, False
    growths: list[float] = []
    cosines: list[float] = []
    while len(history) < max_steps and not converged:
        response = jacobian.times(old, probe)
        growths.append(float(np.linalg.norm(response)))
        if not growths[-1]:
            history.append(0.0)
            cosines.append(0.0)
            converged = True
            break
        new = response / growths[-1]
        cosines.append(float(new @ old))
        history.append(_pair_modulus(older, old, new, growths) or _mean_growth(growths))
        older, old = old, new
        if len(growths) > _STEADY_STEPS:
            converged = bool(np.abs(np.diff(history[-_STEADY_STEPS - 1 :])).max() < tolerance)
    return Radius(
        radius=history[-1],
        paper_cosine=cosines[-1],
        steps=len(history),
        converged=converged,
        history=tuple(history),
        cosines=tuple(cosines),
        eigenvector=old.reshape(jacobian.point.shape),
        probe=probe,
    )
