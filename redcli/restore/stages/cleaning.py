"""Removing a camera's noise or compression before enlarging, which would sharpen both.

The solver's data term knows only white noise. The network for denoising knows the rest.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from redcli.denoisers import adapters, unet
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation
    from redcli.restore.problems.base import Problem

LEFT_OVER = 0.25  # The share of the noise's level that the solver then assumes. More is smoother.


class Cleaning(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        profile = config.found.noise_profile
        structured = profile is not None and profile.is_structured
        wanted = structured or config.found.noise_map is not None
        # The light that it took from faint stars could not be put back.
        return wanted and config.network is not None and config.found.sky is None

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        # The judge would take what was cleaned away for lost detail.
        return replace(config, noise=LEFT_OVER * config.noise, judged=False).scheduled()

    def wrap(self, problem: "Problem") -> None:
        y, config = problem.observed, problem.config
        denoise = adapters.ensembled(unet.shipped("denoising", len(y)), 1, config.noise_profile)
        if by_place := config.found.noise_map:
            denoise = adapters.by_place(denoise, by_place.at(problem.task.region))
        problem.observed = denoise(y, config.noise / LEFT_OVER)
