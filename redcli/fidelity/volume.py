"""The data term of a z-stack: noise that grows with the light, and no light below the ground."""

from collections.abc import Callable

import numpy as np

from redcli.arrays import Array
from redcli.fidelity.base import Measurement
from redcli.operators.volume import VolumeConvolution

_ROUNDS = 4  # Of ADMM in each `prox`, at four FFTs each. More are closer to exact, and slower.
# The penalty on Hx against the data's weight. A low one lets the unseen margin move quickly.
_COUPLING = 0.03


class VolumeFidelity:
    """Σ (Hx − y)²/2v over x ≥ 0, where `variance` is v for each voxel, or for all.

    `prox` splits off Hx and x, so that the weights, the margin and the bound each take a step
    voxel by voxel, between two divisions of spectra (Almeida and Figueiredo, 2013). It goes on from
    where the last call ended. `stiffness(z)` multiplies its ρ at each voxel.
    """

    def __init__(
        self,
        data: Measurement,
        operator: VolumeConvolution,
        variance: Array | float,
        stiffness: Callable[[Array], Array] | None = None,
    ) -> None:
        self.data, self.operator, self._stiffness = data, operator, stiffness
        seen = np.ones_like(data.observed) if data.valid is None else data.valid[None]
        self._weights = (seen / variance).astype(data.observed.dtype)
        self._state: tuple[Array, Array, Array, Array] | None = None
        self._rho = 0.0

    @property
    def lipschitz(self) -> float:
        return self.operator.squared_norm * float(self._weights.max())

    def residual(self, x: Array) -> Array:
        return self.data.compare(self.operator.forward(x))[0]

    def grad(self, x: Array) -> Array:
        return -self.operator.adjoint(self._weights * self.residual(x))

    def prox(self, z: Array, *, rho: float) -> Array:
        operator, coupling = self.operator, _COUPLING / self.data.noise**2
        x, blurred, data_dual, dual = self._state or (
            z,
            operator.filtered(z, operator.otf),
            np.zeros_like(self.data.observed),
            np.zeros_like(z),
        )
        self._state = None
        dual *= self._rho / rho
        pull = 0.5 if self._stiffness is None else 1 - 1 / (1 + self._stiffness(z))
        trust = self._weights / (self._weights + coupling)
        share = rho / (coupling * operator.power + rho)

        def near_z(free: Array) -> Array:
            near = z - free
            near *= pull
            near += free
            return np.maximum(near, 0, out=near)

        for _ in range(_ROUNDS):
            free = operator.crop(blurred) + data_dual
            data_dual = -trust * self.data.compare(free)[0]
            blurred[operator.window] = free - 2 * data_dual
            dual += x
            x = near_z(dual)
            dual -= x
            x -= dual
            spectrum = operator.transform(blurred)
            spectrum *= operator.otf.conj()
            spectrum *= coupling / rho
            spectrum += operator.transform(x)
            spectrum *= share
            blurred = operator.inverse(spectrum * operator.otf)
            x = operator.inverse(spectrum)
        self._state, self._rho = (x, blurred, data_dual, dual), rho
        return near_z(x + dual)
