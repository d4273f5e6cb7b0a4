"""The spectral radius of a solver's whole step at its solution: under 1, it converges there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redcli.arrays import Denoiser, Image, Planes
from redcli.checks.passivity import Radius, spectral_radius
from redcli.degradation.operator import Operator
from redcli.degradation.problem import Problem
from redcli.solvers import load_solver
from redcli.solvers.admm import admm_step
from redcli.solvers.plug_and_play import plug_and_play_step
from redcli.solvers.steps import Step

_WITH_DUAL = {"admm": admm_step, "pnp": plug_and_play_step}


def _periodic_twin(problem: Problem, solution: Planes) -> tuple[Problem, Planes]:
    """The same misfit at the same picture, where the data step is exact and has no memory."""
    operator = Operator(
        replace(problem.operator.optics, boundary="periodic"), problem.operator.seen, np.float64
    )
    frame = problem.operator.crop(solution).astype(np.float64)
    observed = operator.forward(frame) + problem.misfit(solution)
    return Problem(observed, operator, problem.noise, problem.contrast), frame


def _as_map(
    solver: str, problem: Problem, denoise: Denoiser, x: Planes, step: Step
) -> tuple[Callable[[Image], Image], Image]:
    """One step as a function of all that the solver carries, and that state at the solution."""
    if solver in _WITH_DUAL:
        state = np.stack([x, -problem.gradient(x) / step.beta])
        return lambda s: np.stack(_WITH_DUAL[solver](problem, denoise, s[0], s[1], step)), state
    # The searching solvers have no fixed step, so theirs is the one that they set out from.
    once = load_solver({"cg": "fp", "sesop": "fp", "sd-armijo": "sd"}.get(solver, solver))

    def advance(start: Planes) -> Planes:
        held = start + step.tether * (x - start)
        return next(once(problem, denoise, held, [step]))

    if step.momentum:
        return lambda s: np.stack([advance(s[0] + step.momentum * (s[0] - s[1])), s[0]]), np.stack(
            [x, x]
        )
    return advance, x


def step_radius(
    solver: str,
    problem: Problem,
    denoise: Denoiser,
    solution: Planes,
    step: Step,
    tolerance: float,
    max_steps: int,
) -> Radius:
    twin, frame = _periodic_twin(problem, solution)
    return spectral_radius(*_as_map(solver, twin, denoise, frame, step), tolerance, max_steps)
