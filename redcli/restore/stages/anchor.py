"""A fixed point for long runs. The network is not passive, and left free it would drift."""

from dataclasses import replace
from typing import TYPE_CHECKING

from redcli.restore.stages import Stage
from redcli.solvers import UNROLLED

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation


_WEIGHT = 0.15  # More is steadier, but leaves a long run less to gain over a short one.


class Anchor(Stage):
    """After the learned steps, each one begins part of the way back to where those ended."""

    def applies(self, config: "SolverConfig") -> bool:
        return config.solver == UNROLLED

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        opening = config.schedule.opening
        opening = [*opening, replace(opening[-1], anchor_weight=_WEIGHT)]
        return replace(config, schedule=replace(config.schedule, opening=opening))
