"""A periodic picture that tiles should still tile. Any other is denoised better unaware of it."""

from typing import TYPE_CHECKING

from redcli.arrays import Planes
from redcli.denoisers import adapters
from redcli.fidelity.conjugate_gradients import rms
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.problems.base import Problem

_SEAM = 1.5  # Steps across the frame's edge of up to this many times the usual are no seam.


def _joins_up(lines: Planes) -> bool:
    steps = lines[:, 1:] - lines[:, :-1]
    return rms(lines[:, 0] - lines[:, -1]) <= _SEAM * max(rms(steps), rms(steps[:, [0, -1]]))


class Seamless(Stage):
    def wrap(self, problem: "Problem") -> None:
        if problem.config.screen and problem.model.boundary == "periodic":
            both_ways = problem.start, problem.start.swapaxes(1, 2)
            if all(_joins_up(lines) for lines in both_ways if lines.shape[1] > 1):
                problem.denoise = adapters.wrapping(problem.denoise)
