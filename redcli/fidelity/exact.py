"""The data term of a picture with holes: what was seen is kept as it is."""

import numpy as np

from redcli.arrays import Array
from redcli.fidelity.base import Measurement
from redcli.operators.identity import IdentityOperator


class ExactData:
    """x = y at every valid pixel. A constraint has no gradient, so only splitting solvers apply."""

    lipschitz = np.inf

    def __init__(self, data: Measurement) -> None:
        self.data, self.operator = data, IdentityOperator()

    def residual(self, x: Array) -> Array:
        return self.data.compare(x)[0]

    def grad(self, x: Array) -> Array:
        raise TypeError("a constraint has no gradient")

    def prox(self, z: Array, *, rho: float) -> Array:
        valid = self.data.valid
        return np.where(True if valid is None else valid, self.data.observed, z)
