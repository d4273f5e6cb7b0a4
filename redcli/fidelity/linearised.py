"""The general data term: any operator, with linear light or photon noise if need be."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array
from redcli.fidelity import conjugate_gradients, srgb
from redcli.fidelity.base import DataFidelity, Measurement, WarmStart
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.fidelity.noise import Sensor
from redcli.operators.base import LinearOperator
from redcli.operators.convolution import Convolution

# Of conjugate gradients in each `prox`: more are closer to exact, and slower. The curve is only
# linearised, so that in linear light more gain little, unless lamps make the weights uneven.
_STEPS, _STEPS_IF_LINEAR = 4, 2
_LONGEST_STEP = 0.15  # In linear light: of full scale, or of a lamp's own value.
_OUTLIER = 2.5  # In σ. Near lamps, a neighbourhood that fits this badly counts half.


class LinearisedFidelity:
    """Σ (g(x) − y)²/2v, where g is H, or H inside the sRGB curve, and v is the noise's variance.

    `prox` linearises g at its argument and solves by conjugate gradients. Taking v from the
    prediction makes `grad` the Poisson likelihood's own gradient.
    """

    def __init__(self, data: Measurement, operator: LinearOperator, sensor: Sensor) -> None:
        self.data, self.operator, self._sensor, self._warm = data, operator, sensor, WarmStart()

    def _predict(self, x: Array) -> Array:
        if self._sensor.linear:
            return srgb.to_coded(self.operator.forward(srgb.to_linear(x)))
        return self.operator.forward(x)

    def _variance(self, predicted: Array) -> Array | float:
        photons = self._sensor.photons
        return photons.variance(predicted) if photons else self.data.noise**2

    def _slopes(self, x: Array, predicted: Array) -> tuple[Array | float, Array | float]:
        """The prediction's Jacobian is diag(outer) H diag(inner)."""
        if not self._sensor.linear:
            return 1.0, 1.0
        return srgb.slope(x), 1 / srgb.slope(np.maximum(predicted, self.data.observed))

    def _belief(self, residual: Array) -> Array | float:
        """The root of Cauchy's weight, which keeps a lamp's error from ringing far and wide."""
        if not self._sensor.lamps:
            return 1.0
        misfit = ndimage.uniform_filter(np.square(residual).mean(0), 5)
        return np.asarray((1 + misfit / (_OUTLIER * self.data.noise) ** 2) ** -0.5)

    @property
    def lipschitz(self) -> float:
        least = self._sensor.photons.floor if self._sensor.photons else self.data.noise**2
        return self.operator.squared_norm / least * (4 if self._sensor.linear else 1)

    def residual(self, x: Array) -> Array:
        return self.data.compare(self._predict(x))[0]

    def grad(self, x: Array) -> Array:
        predicted = self._predict(x)
        inner, outer = self._slopes(x, predicted)
        residual = self.data.compare(predicted)[0]
        residual *= self._belief(residual) ** 2
        return -inner * self.operator.adjoint(outer * residual / self._variance(predicted))

    def prox(self, z: Array, *, rho: float) -> Array:
        """z + Jᵀ(JJᵀ + ρv)⁻¹(y − g(z)), where J is the Jacobian of g at z."""
        operator, predicted = self.operator, self._predict(z)
        residual, counted = self.data.compare(predicted)
        inner, outer = self._slopes(z, predicted)
        seen = self._belief(residual) * (1 if counted is None else counted.astype(residual.dtype))
        outer = outer * seen
        damping = rho * self._variance(predicted)
        mean_damping = float(np.mean(damping))

        def change(dual: Array) -> Array:
            return inner * operator.adjoint(outer * dual)

        start = self._warm.get(rho)
        dual = conjugate_gradients.solve(
            lambda dual: outer * operator.forward(inner * change(dual)) + damping * dual,
            lambda rest: seen * operator.precondition(seen * rest, mean_damping),
            seen * residual,
            None if start is None else start * seen,
            _STEPS_IF_LINEAR if self._sensor.linear and not self._sensor.lamps else _STEPS,
        )
        self._warm.keep(rho, dual)
        return self._moved(z, change(dual))

    def _moved(self, z: Array, change: Array) -> Array:
        if self._sensor.linear:
            # Further out the tangent fails: bright pixels overshoot, and leave coloured specks.
            reach = _LONGEST_STEP * np.maximum(z, 1)
            change = np.clip(change, -reach, reach)
        return np.maximum(z + change, 0) if self._sensor.lamps else z + change


def fidelity_for(data: Measurement, operator: LinearOperator, sensor: Sensor) -> DataFidelity:
    """The FFT solve where it is exact, and otherwise the general one."""
    gaussian = sensor == Sensor()
    if gaussian and isinstance(operator, Convolution) and operator.model.boundary != "reflect":
        return ConvolutionalL2(data, operator)
    return LinearisedFidelity(data, operator, sensor)
