"""The data term and the first estimate for an operator of which nothing is known."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array
from redcli.fidelity import conjugate_gradients
from redcli.fidelity.base import Measurement
from redcli.fidelity.noise import Photons
from redcli.fidelity.srgb import OPPONENT, mixed
from redcli.operators.base import LinearOperator

_STEPS, _SMOOTH_STEPS = 25, 80  # The most of conjugate gradients. Masks need only one or two.
_ENOUGH = 1e-4  # The fall in χ², for each datum, below which a step is not worth its time.
_CHROMA = np.array([1, 8, 8], np.float32)[:, None, None]  # Colour is smoother than brightness.


class LeastSquares:
    """Σ (Hx − y)²/2v, where v is the noise's variance, divided by any `weights`.

    `prox` runs conjugate gradients on the normal equations. Unlike `LinearisedFidelity`'s, they
    stay sound when stopped early with no preconditioner, or with more data than unknowns.
    """

    def __init__(
        self,
        data: Measurement,
        operator: LinearOperator,
        photons: Photons | None = None,
        weights: Array | float = 1.0,
    ) -> None:
        self.data, self.operator, self._photons = data, operator, photons
        self._given = weights
        self._change: Array | None = None

    def _weights(self, predicted: Array) -> Array | float:
        photons = self._photons
        return self._given / (photons.variance(predicted) if photons else self.data.noise**2)

    @property
    def lipschitz(self) -> float:
        least = self._photons.floor if self._photons else self.data.noise**2
        return float(np.max(self._given)) * self.operator.squared_norm / least

    def residual(self, x: Array) -> Array:
        return self.data.compare(self.operator.forward(x))[0]

    def grad(self, x: Array) -> Array:
        predicted = self.operator.forward(x)
        return -self.operator.adjoint(self._weights(predicted) * self.data.compare(predicted)[0])

    def prox(self, z: Array, *, rho: float) -> Array:
        operator, predicted = self.operator, self.operator.forward(z)
        residual, counted = self.data.compare(predicted)
        weights = self._weights(predicted) * (1 if counted is None else counted.astype(z.dtype))
        self._change = conjugate_gradients.solve(
            lambda change: operator.adjoint(weights * operator.forward(change)) + rho * change,
            lambda rest: rest,
            operator.adjoint(weights * residual),
            self._change,
            _STEPS,
            _ENOUGH * residual.size,
        )
        return z + self._change


def _roughness(x: Array) -> Array:
    """∇ᵀ∇x"""
    colour = x.shape[:-2] == (3,)
    x = _CHROMA * mixed(OPPONENT, x) if colour else x
    rough = np.asarray(sum(ndimage.correlate1d(x, [-1, 2, -1], n) for n in range(1, x.ndim)))
    return mixed(OPPONENT.T, rough) if colour else rough


def smooth_estimate(operator: LinearOperator, y: Array, damping: float) -> Array:
    """The Wiener estimate of a natural scene: the x with the least ‖Hx − y‖² + damping ‖∇x‖²."""
    target = operator.adjoint(y)
    # From the best flat picture, since smoothness alone fills wide gaps slowly.
    flat = operator.forward(np.ones_like(target))
    level = conjugate_gradients.dot(flat, y) / (conjugate_gradients.dot(flat, flat) + 1e-6 * y.size)
    return conjugate_gradients.solve(
        lambda x: operator.adjoint(operator.forward(x)) + damping * _roughness(x),
        lambda rest: rest,
        target,
        np.full_like(target, level),
        _SMOOTH_STEPS,
    )
