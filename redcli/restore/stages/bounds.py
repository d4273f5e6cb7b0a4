"""A picture that was shrunk in a file's range says no more of black and white than "at least"."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from redcli.restore.stages import Stage
from redcli.solvers import UNROLLED

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation

_ROUNDING = 1e-6  # Of float32, in going from the file's units to the solver's.


class Bounds(Stage):
    """Keeps an enlargement between the file's black and white at every step."""

    def applies(self, config: "SolverConfig") -> bool:
        return config.solver == UNROLLED and config.ceiling is not None

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        # Only a file of signed numbers goes below 0.
        black = config.zero if observation.pixels.min() >= 0 else -math.inf
        bounds = black, (observation.peak - config.offset) / config.unit
        schedule = replace(config.schedule, bounds=bounds)
        return replace(config, schedule=schedule, floor=black + _ROUNDING)
