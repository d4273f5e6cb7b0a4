"""The special case that FFTs solve: one PSF and Gaussian noise."""

from redcli.arrays import Array, Planes, Spectrum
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
        if (added := self._fill(small, expected, counted, rho)) is not None:
            small += added
        change = operator.back_project(small, expected, operator.conjugate)
        change += z
        return change

    def _fill(
        self, small: Planes, expected: Spectrum, counted: Array | None, rho: float
    ) -> Planes | None:
        """Clipped pixels alone need no fill: each already stands at the value predicted for it."""
        operator, holes = self.operator, self.data.valid is not None
        if (unseen := operator.unseen(counted if holes else None)) is None:
            return None
        start, damping = self._warm.get(rho), rho * self.data.noise**2
        enough = 10 * boundary.negligible_gain(self.data.observed) / rho
        if not holes and start is None and (depth := boundary.strip_depth(operator)):
            added = boundary.fill_margin(
                small,
                unseen,
                lambda shape: operator.power_on(shape) + damping,
                depth,
                _MARGIN_STEPS,
                enough,
            )
        else:
            steps = _MARGIN_STEPS if not holes and start is None else _HOLE_STEPS
            added = boundary.fill(small, unseen, expected, start, steps, enough)
        self._warm.keep(rho, added)
        return added
