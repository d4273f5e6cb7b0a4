"""An observation with its operator and noise: the data term, its gradient and its data step."""

from functools import cached_property

import numpy as np

from redcli.arrays import Image, Planes
from redcli.degradation import conjugate_gradients, filling, spectra
from redcli.degradation.operator import Operator
from redcli.degradation.spectra import Shape, Spectrum

# Later steps start from a good margin, but cannot mend the ringing that a poor first one leaves.
_FILL_STEPS, _GAP_FILL_STEPS, _FIRST_FILL_STEPS = 1, 3, 80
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
        level = self.observed.mean((1, 2), keepdims=True)
        # Starting flat, and not from the observation, keeps its noise out of the stopband.
        small = operator.mirror_small(self.observed - level)
        prior, expected = self._natural(operator.small, smoothing)
        enough = self._negligible * self.contrast**2
        depth = 48 + 3 * operator.margin // 2
        unseen, margin, start = self.unseen(self.valid), self.unseen(None), None
        if margin is not None and min(operator.small) > 6 * depth:
            start = filling.fill_margin(
                small,
                margin,
                lambda shape: self._natural(shape, smoothing)[1],
                depth,
                _FIRST_FILL_STEPS,
                enough,
            )
        if unseen is not None:
            small += filling.fill(small, unseen, expected, start, _FIRST_FILL_STEPS, enough)
        guess = self._back_project(small, expected, prior * operator.conjugate)
        if unseen is None and operator.optics.scale == 1 and operator.optics.boundary == "periodic":
            guess = self._with_free_edges(guess, prior, smoothing)
        return level + guess

    def with_margin_change(self, guess: Planes, change: Planes) -> Planes:
        """`first_guess` again, with `change` added to the pixels it filled in round the frame."""
        prior, expected = self._natural(self.operator.small, 1.0)
        change = change.copy()
        change[self.operator.window] = 0
        return guess + self._back_project(change, expected, prior * self.operator.conjugate)

    def _with_free_edges(self, guess: Planes, prior: Spectrum, smoothing: float) -> Planes:
        """Lift the prior's penalty on the steps between opposite edges, which nothing relates."""
        normal = self.operator.power * (self.contrast / self.noise) ** 2 + 1 / prior
        penalty = smoothing / spectra.SCENE_STEP**2
        return guess + conjugate_gradients.solve(
            lambda x: spectra.filtered(x, normal) - penalty * spectra.edge_steps(x),
            lambda residual: spectra.filtered(residual, 1 / normal),
            penalty * spectra.edge_steps(guess),
            None,
            _FIRST_FILL_STEPS,
            self._negligible * self.contrast**2 / 100,
        )

    def _natural(self, small: Shape, smoothing: float) -> tuple[Spectrum, Spectrum]:
        """The spectrum of a natural scene of contrast 1, and that of its observation."""
        optics, dtype = self.operator.optics, self.observed.dtype
        canvas = (small[0] * optics.scale, small[1] * optics.scale)
        own = canvas == self.operator.canvas
        transfer = self.operator.transfer if own else spectra.transfer(optics.kernel, canvas, dtype)
        prior = (spectra.scene_power(canvas) / smoothing).astype(dtype)
        power = spectra.fold(prior * np.abs(transfer) ** 2, canvas, optics.scale)
        return prior, power + (self.noise / self.contrast) ** 2

    @property
    def _negligible(self) -> float:
        return _FILLED * len(self.observed) * 2 * sum(self.operator.seen)

    def unseen(self, counted: Planes | None) -> Planes | None:
        """1 where the small canvas has no observation that counts, or None if that is nowhere."""
        operator = self.operator
        if counted is None and operator.small == operator.seen:
            return None
        seen = (
            np.ones((1, *operator.seen), bool)
            if counted is None
            else counted.reshape(-1, *operator.seen)
        )
        return 1 - operator.embed(seen.astype(self.observed.dtype))

    def opened(self) -> "Problem":
        """The same observation, with nothing assumed outside the frame and plain Gaussian noise."""
        return Problem(self.observed, self.operator.opened(), self.noise, self.contrast, self.valid)

    def fit_near(self, centre: Planes, weight: float) -> Planes:
        """argmin ‖Hx − y‖²/2σ² + (weight/2)‖x − centre‖²"""
        misfit, counted = self.compare(self.predict(centre))
        small = self.operator.embed(misfit)
        expected = self.operator.power + weight * self.noise**2
        if (unseen := self.unseen(counted)) is not None:
            start = self.warm_start(weight)
            steps = _FILL_STEPS if counted is None and start is None else _GAP_FILL_STEPS
            added = filling.fill(
                small, unseen, expected, start, steps, 10 * self._negligible / weight
            )
            self._warm = (weight, added)
            small += added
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
