"""An observation with its operator and noise: the data term, its gradient and its data step."""

from functools import cached_property

import numpy as np

from redcli.arrays import Image, Planes
from redcli.degradation import conjugate_gradients, spectra
from redcli.degradation.operator import Operator
from redcli.degradation.spectra import Spectrum

# Later steps start from a good margin, but cannot mend the ringing that a poor first one leaves.
_FILL_STEPS, _GAP_FILL_STEPS, _FIRST_FILL_STEPS = 1, 4, 80
_FILLED = 0.03
"""The fall in χ², for each pixel of the frame's edge, below which a step is not worth taking."""


class Problem:
    """‖Hx − y‖²/2σ², over the pixels that are `valid`; one at `ceiling` is only a lower bound.

    `contrast` is the picture's range of brightness, which scales every default.
    """

    def __init__(
        self,
        observed: Planes,
        operator: Operator,
        noise: float,
        contrast: float = 1.0,
        valid: Image | None = None,
        ceiling: float | None = None,
    ) -> None:
        self.observed, self.operator, self.noise, self.contrast = (
            observed,
            operator,
            noise,
            contrast,
        )
        self.valid = valid
        saturated = None if ceiling is None else observed >= ceiling
        self.saturated = saturated if saturated is not None and saturated.any() else None
        self._warm: tuple[float, Planes] | None = None

    def predict(self, x: Planes) -> Planes:
        return self.operator.forward(x)

    def compare(self, predicted: Planes) -> tuple[Planes, Planes | None]:
        """The misfit, and which pixels count towards it (None for all)."""
        misfit = self.observed - predicted
        counted = None if self.valid is None else np.broadcast_to(self.valid, misfit.shape)
        if self.saturated is not None:
            binding = ~self.saturated | (misfit > 0)
            counted = binding if counted is None else binding & counted
        if counted is not None:
            misfit *= counted
        return misfit, counted

    def misfit(self, x: Planes) -> Planes:
        return self.compare(self.predict(x))[0]

    def gradient(self, x: Planes) -> Planes:
        """Hᵀ(Hx − y)/σ²"""
        return self.operator.adjoint(self.misfit(x)) / -(self.noise**2)

    @cached_property
    def curvature(self) -> float:
        """An upper bound on ‖HᵀH‖/σ²."""
        largest = float(self.operator.power.max())
        if self.operator.optics.boundary == "reflect":
            largest *= max(
                1.0, float(self.operator.adjoint(np.ones_like(self.observed)).max()) / largest
            )
        return largest / self.noise**2

    def plain_guess(self) -> Planes:
        return self.operator.interpolate(self.observed)

    def first_guess(self, smoothing: float = 1.0) -> Planes:
        """The Wiener estimate for a scene with a natural spectrum."""
        operator = self.operator
        if operator.optics.boundary == "reflect":
            return operator.extend(self.opened().first_guess(smoothing)[operator.in_frame])
        prior = (spectra.scene_power(operator.canvas) / smoothing).astype(self.observed.dtype)
        power = spectra.fold(
            prior * np.abs(operator.transfer) ** 2, operator.canvas, operator.optics.scale
        )
        level = self.observed.mean((1, 2), keepdims=True)
        # Starting flat, and not from the observation, keeps its noise out of the stopband.
        misfit = self.observed - level
        counted = None if self.valid is None else np.broadcast_to(self.valid, misfit.shape)
        start = operator.mirror_small(misfit)
        expected = power + (self.noise / self.contrast) ** 2
        enough = _FILLED * self.contrast**2 * len(start) * 2 * sum(operator.seen)
        filled = start + self._fill(start, counted, expected, None, _FIRST_FILL_STEPS, enough)
        return level + self._back_project(filled, expected, prior * operator.conjugate)

    def opened(self) -> "Problem":
        """The same observation, with nothing assumed outside the frame and plain Gaussian noise."""
        return Problem(self.observed, self.operator.opened(), self.noise, self.contrast, self.valid)

    def fit_near(self, centre: Planes, weight: float) -> Planes:
        """argmin ‖Hx − y‖²/2σ² + (weight/2)‖x − centre‖²"""
        misfit, counted = self.compare(self.predict(centre))
        small = self.operator.embed(misfit)
        expected = self.operator.power + weight * self.noise**2
        start = self.warm_start(weight)
        steps = _FILL_STEPS if counted is None and start is None else _GAP_FILL_STEPS
        fill = self._fill(small, counted, expected, start, steps)
        self._warm = (weight, fill)
        small += fill
        change = self._back_project(small, expected, self.operator.conjugate)
        change += centre
        return change

    def warm_start(self, weight: float) -> Planes | None:
        """The last inner solution, under a constant weight: so the inner error dies away too."""
        return self._warm[1] if self._warm and self._warm[0] == weight else None

    def _back_project(self, small: Planes, expected: Spectrum, response: Spectrum) -> Planes:
        if self.operator.optics.scale == 1:
            return spectra.filtered(small, response / expected)
        return self.operator.spread(spectra.filtered(small, 1 / expected), response)

    def _fill(
        self,
        small: Planes,
        counted: Planes | None,
        expected: Spectrum,
        start: Planes | None,
        steps: int,
        enough: float = 0.0,
    ) -> Planes:
        """What to add to the unseen pixels to make the periodic solve exact (Reeves, 2005).

        Stopping early leaves an error near those pixels only.
        """
        if counted is None and self.operator.small == self.operator.seen:
            return np.zeros_like(small)
        unseen = np.ones(small.shape if counted is not None else (1, *small.shape[1:]), small.dtype)
        unseen[self.operator.window] = 0 if counted is None else ~counted
        inverse = 1 / expected

        def masked(planes: Planes, response: Spectrum) -> Planes:
            result = spectra.filtered(planes, response)
            result *= unseen
            return result

        return conjugate_gradients.solve(
            lambda fill: masked(fill, inverse),
            lambda residual: masked(residual, expected),
            masked(small, -inverse),
            None if start is None else start * unseen,
            steps,
            enough,
        )
