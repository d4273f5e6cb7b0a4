"""The special case that FFTs solve: one PSF and Gaussian noise."""

from redcli.arrays import Planes
from redcli.fidelity import boundary
from redcli.fidelity.base import Measurement, WarmStart
from redcli.operators.convolution import Convolution

# Conjugate-gradient steps in each fill, at four FFTs each. A margin changes little from one call
# to the next; holes, which have data on every side, need more.
_MARGIN_STEPS, _HOLE_STEPS = 1, 3


class ConvolutionalL2:
    """‖Hx − y‖²/2σ² for a convolution whose boundary is open or periodic."""

    def __init__(self, data: Measurement, operator: Convolution) -> None:
        self.data, self.operator, self._warm = data, operator, WarmStart()

    @property
    def lipschitz(self) -> float:
        return self.operator.squared_norm / self.data.noise**2

    def residual(self, x: Planes) -> Planes:
        return self.data.compare(self.operator.forward(x))[0]

    def grad(self, x: Planes) -> Planes:
        """Hᵀ(Hx − y)/σ²"""
        return self.operator.adjoint(self.residual(x)) / -(self.data.noise**2)

    def prox(self, z: Planes, *, rho: float) -> Planes:
        """z + Hᵀ(HHᵀ + ρσ²)⁻¹(y − Hz), with the unseen pixels filled in so that FFTs apply."""
        operator = self.operator
        residual, counted = self.data.compare(operator.forward(z))
        small = operator.embed(residual)
        expected = operator.power + rho * self.data.noise**2
        if (unseen := operator.unseen(counted)) is not None:
            start = self._warm.get(rho)
            steps = _MARGIN_STEPS if counted is None and start is None else _HOLE_STEPS
            enough = 10 * boundary.negligible_gain(residual) / rho
            added = boundary.fill(small, unseen, expected, start, steps, enough)
            self._warm.keep(rho, added)
            small += added
        change = operator.back_project(small, expected, operator.conjugate)
        change += z
        return change
