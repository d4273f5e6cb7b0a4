"""Data terms that one periodic solve cannot invert: mirrored edges, linear light, photon noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from redcli.arrays import Planes
from redcli.degradation import conjugate_gradients, light, spectra
from redcli.degradation.problem import Problem

_STEPS = 4


@dataclass(frozen=True)
class Photons:
    """Noise whose variance is `gain` times the light, and never under `floor`."""

    gain: float
    floor: float
    dark: float = 0.0

    def variance(self, level: Planes) -> Planes:
        return np.maximum(self.gain * (level - self.dark), self.floor)


@dataclass(frozen=True)
class Sensor:
    """`linear`: the blur came before the sRGB curve."""

    linear: bool = False
    photons: Photons | None = None


class WeightedProblem(Problem):
    """Each data step is linearised at its centre, and solved by conjugate gradients on the misfit.

    Dividing the misfit by the predicted variance gives the Poisson likelihood's own gradient.
    """

    def __init__(self, *problem: Any, sensor: Sensor) -> None:
        super().__init__(*problem)
        self.sensor = sensor

    def predict(self, x: Planes) -> Planes:
        if self.sensor.linear:
            return light.to_coded(self.operator.forward(light.to_linear(x)))
        return self.operator.forward(x)

    def _variance(self, predicted: Planes) -> Planes | float:
        return self.sensor.photons.variance(predicted) if self.sensor.photons else self.noise**2

    def _slopes(self, x: Planes, predicted: Planes) -> tuple[Planes | float, Planes | float]:
        """The prediction's Jacobian is diag(outer) H diag(inner)."""
        if not self.sensor.linear:
            return 1.0, 1.0
        return light.slope(x), 1 / light.slope(np.maximum(predicted, self.observed))

    def gradient(self, x: Planes) -> Planes:
        predicted = self.predict(x)
        inner, outer = self._slopes(x, predicted)
        misfit = self.compare(predicted)[0]
        return -inner * self.operator.adjoint(outer * misfit / self._variance(predicted))

    @cached_property
    def curvature(self) -> float:
        least = self.sensor.photons.floor if self.sensor.photons else self.noise**2
        return super().curvature * self.noise**2 / least * (4 if self.sensor.linear else 1)

    def fit_near(self, centre: Planes, weight: float) -> Planes:
        operator = self.operator
        predicted = self.predict(centre)
        misfit, counted = self.compare(predicted)
        inner, outer = self._slopes(centre, predicted)
        seen = 1.0 if counted is None else counted.astype(misfit.dtype)
        outer = outer * seen
        damping = weight * self._variance(predicted)
        inverse = 1 / (operator.power + float(np.mean(damping)))

        def change(dual: Planes) -> Planes:
            return inner * operator.adjoint(outer * dual)

        def apply(dual: Planes) -> Planes:
            return outer * operator.forward(inner * change(dual)) + damping * dual

        def precondition(residual: Planes) -> Planes:
            return seen * spectra.filtered(operator.embed(residual), inverse)[operator.window]

        start = self.warm_start(weight)
        dual = conjugate_gradients.solve(
            apply, precondition, misfit, None if start is None else start * seen, _STEPS
        )
        self._warm = (weight, dual)
        return centre + change(dual)
