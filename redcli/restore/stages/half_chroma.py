"""Enlarging a picture whose colour was stored at half size: finer colour is left to the prior."""

from typing import TYPE_CHECKING

from redcli.estimation.subsampling import find_subsampling
from redcli.restore.stages import Stage
from redcli.solvers import UNROLLED

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.base import Problem


class HalfChroma(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        return config.solver == UNROLLED

    def wrap(self, problem: "Problem") -> None:
        if found := find_subsampling(problem.observed):
            problem.observed, problem.subsampling = found.decoded(problem.observed), found
