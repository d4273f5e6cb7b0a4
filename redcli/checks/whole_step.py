"""The spectral radius of a solver's whole step at its solution: under 1, it converges there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.checks.passivity import Radius, spectral_radius
from redcli.fidelity.base import DataFidelity, Measurement
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.solvers import load_solver
from redcli.solvers.admm import admm_step
from redcli.solvers.plug_and_play import plug_and_play_step
from redcli.solvers.steps import Step

_WITH_DUAL = {"admm": admm_step, "pnp": plug_and_play_step}


def _periodic_twin(
    fidelity: DataFidelity, model: ConvolutionModel, solution: Array
) -> tuple[DataFidelity, Array]:
    """The same residual at the same picture, where the data step is exact and has no memory."""
    data = fidelity.data
    rows, cols = data.observed.shape[1:]
    operator = Convolution(replace(model, boundary="periodic"), (rows, cols), np.float64)
    frame = fidelity.operator.crop(solution).astype(np.float64)
    observed = operator.forward(frame) + fidelity.residual(solution)
    return ConvolutionalL2(Measurement(observed, data.noise, data.contrast), operator), frame


def _as_map(
    solver: str, fidelity: DataFidelity, denoise: Denoiser, x: Array, step: Step
) -> tuple[Callable[[Array], Array], Array]:
    """One step as a function of all that the solver carries, and that state at the solution."""
    if solver in _WITH_DUAL:
        state = np.stack([x, -fidelity.grad(x) / step.beta])
        return lambda s: np.stack(_WITH_DUAL[solver](fidelity, denoise, s[0], s[1], step)), state
    # The searching solvers have no fixed step, so theirs is the one that they set out from.
    once = load_solver({"cg": "fp", "sesop": "fp", "sd-armijo": "sd"}.get(solver, solver))

    def advance(start: Array) -> Array:
        held = start + step.anchor_weight * (x - start)
        return next(once(fidelity, denoise, held, [step]))

    if step.momentum:
        return lambda s: np.stack([advance(s[0] + step.momentum * (s[0] - s[1])), s[0]]), np.stack(
            [x, x]
        )
    return advance, x


def step_radius(
    solver: str,
    fidelity: DataFidelity,
    model: ConvolutionModel,
    denoise: Denoiser,
    solution: Array,
    step: Step,
    tolerance: float,
    max_steps: int,
) -> Radius:
    twin, frame = _periodic_twin(fidelity, model, solution)
    return spectral_radius(*_as_map(solver, twin, denoise, frame, step), tolerance, max_steps)
