"""Frames on a finer grid than their own: the general problem, with a weight at each pixel."""

from functools import cached_property
from typing import TYPE_CHECKING, cast

from redcli.fidelity.least_squares import LeastSquares
from redcli.restore.problems.general import General

if TYPE_CHECKING:  # It loads numba.
    from redcli.operators.frames import Frames


class Merging(General):
    steps, first_level = 8, 0.05  # It has no wide gaps to fill.

    @cached_property
    def fidelity(self) -> LeastSquares:
        weights = cast("Frames", self.model).within(self.task.region).weights
        return LeastSquares(self.data, self.operator, self.config.sensor.photons, weights)
