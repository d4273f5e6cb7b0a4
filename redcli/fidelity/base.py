"""What a solver may ask of the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from redcli.arrays import Array
from redcli.fidelity.chroma import Subsampling
from redcli.operators.base import LinearOperator


@dataclass(frozen=True, eq=False)
class Measurement:
    """The observation y, with its channels first, and how far to believe it.

    `noise` is the deviation σ, and `contrast` the scene's range of brightness, which scales every
    default; both are in y's units. Only `valid` pixels count (None for all). A value at `ceiling`
    or above is only a lower bound, and one at `floor` or below only an upper bound. Under
    chroma `subsampling`, y holds only that projection of what the operator predicts.
    """

    observed: Array
    noise: float
    contrast: float = 1.0
    valid: Array | None = None
    ceiling: float | None = None
    floor: float | None = None
    subsampling: Subsampling | None = None

    @cached_property
    def _clipped(self) -> Array | None:
        """1 at the ceiling, −1 at the floor, and 0 between. None if that is everywhere."""
        side = np.zeros(self.observed.shape, np.int8)
        if self.ceiling is not None:
            side += self.observed >= self.ceiling
        if self.floor is not None:
            side -= self.observed <= self.floor
        return side if side.any() else None

    def compare(self, predicted: Array) -> tuple[Array, Array | None]:
        """y − predicted, with 0 where a value does not count; and which count (None for all)."""
        residual = self.observed - predicted
        counted = None if self.valid is None else np.broadcast_to(self.valid, residual.shape)
        if self._clipped is not None:
            binding = (self._clipped == 0) | (self._clipped * residual > 0)
            counted = binding if counted is None else binding & counted
        if counted is not None:
            residual *= counted
        return self.subsampling.projected(residual) if self.subsampling else residual, counted


class DataFidelity(Protocol):
    """ℓ(x), the negative log likelihood of y. For Gaussian noise it is ‖Hx − y‖²/2σ²."""

    @property
    def data(self) -> Measurement: ...

    @property
    def operator(self) -> LinearOperator: ...

    @property
    def lipschitz(self) -> float:
        """An upper bound on the Lipschitz constant of `grad`."""

    def residual(self, x: Array) -> Array:
        """y less what x predicts, with 0 where a value does not count."""

    def grad(self, x: Array) -> Array:
        """∇ℓ(x)"""

    def prox(self, z: Array, *, rho: float) -> Array:
        """argmin ℓ(x) + ρ/2 ‖x − z‖². It may be inexact, and warm-started while ρ is constant."""


class WarmStart:
    """The last inner solution, while ρ is constant: so that the inner error dies away too."""

    def __init__(self) -> None:
        self._rho, self._solution = 0.0, np.empty(0)

    def get(self, rho: float) -> Array | None:
        return self._solution if rho == self._rho else None

    def keep(self, rho: float, solution: Array) -> None:
        self._rho, self._solution = rho, solution
