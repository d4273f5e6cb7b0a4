"""From a method to the steps that its solver takes. The paper's 0–255 scale ends here.

Our own schedules are written in terms of the reach τ = 1/√λ: how far a data step may move a pixel.
"""

from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Image
from redcli.degradation.operator import Optics
from redcli.denoisers import unet_job
from redcli.restore import paper
from redcli.restore.settings import Method
from redcli.solvers import BASELINES
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

_TOLERANCE = 1e-5
_LEARNED_STEPS = {"fast": 4, "default": 8, "best": 12}
# Three channels bear each other out, so the colour network gets there a step sooner.
_COLOUR_STEPS = {**_LEARNED_STEPS, "fast": 3}
# The network is not passive, so left free for long it would drift, on print above all.
_TETHER = 0.15
# Early, so that the network has steps left to clear false alarms away.
_PATTERN_STEPS = slice(1, 4)
_STEPS = {"fp": 16, "admm": 24, "sd": 60, "pnp": 16, "cg": 10, "sesop": 10, "rl": 200, "tv": 40}
_EFFORT = {"fast": 0.5, "default": 1, "best": 2, "paper": 1}
_EDGE_ROUNDS = {"fast": 2, "default": 6, "best": 16}
_SLOW_ENGINES = ("bm3d", "epll", "ksvd")

_TEMPER = {
    "median": (2.0, 0.45),
    "gaussian": (1.0, 0.25),
    "tv": (1.0, 0.33),
    "wavelet": (1.4, 0.6),
    "bilateral": (0.4, 0.25),
    "nlm": (0.4, 0.8),
    "bm3d": (1.4, 0.6),
    "epll": (1.4, 0.55),
}
"""For an engine: its reach against the usual one, and σ_f/τ. Set on held-out crops."""
_USUAL_TEMPER = (1.0, 0.45)


@dataclass(frozen=True)
class Plan:
    """`learned`: the network is told its job. `noise` is the σ that the data term is to use."""

    solver: str
    schedule: Schedule
    noise: float
    wiener_start: bool = True
    learned: bool = False
    edge_rounds: int = 0
    """How hard to look for edges just outside the frame."""


@dataclass(frozen=True)
class Situation:
    """The problem in the solver's units. `learned` is the schedule that our network carries."""

    optics: Optics
    noise: float
    contrast: float
    learned: Image | None = None
    colour: bool = False

    @property
    def reach(self) -> float:
        """The usual final τ, which grows more slowly than the noise."""
        return self.contrast * 8 / 255 * (255 * self.noise / self.contrast / 2) ** 0.45


def _step_count(method: Method) -> int:
    effort = _EFFORT[method.preset] * (0.5 if method.engine_name in _SLOW_ENGINES else 1)
    return method.iterations or round(_STEPS.get(method.solver, 1) * effort) or 1


def _learned(method: Method, situation: Situation, table: Image) -> Schedule:
    optics, contrast = situation.optics, situation.contrast
    traits = unet_job.traits(optics.kernel, optics.scale, situation.noise / contrast)
    reaches = (contrast * np.exp(table[:, :-1] @ traits)).tolist()
    steps = [
        Step(unet_job.SIGMA_PER_REACH * reach, reach**-2, momentum=momentum)
        for reach, momentum in zip(reaches, table[:, -1].tolist(), strict=True)
    ]
    if optics.scale == 1 and method.preset != "fast":
        steps[_PATTERN_STEPS] = [replace(step, patterns=True) for step in steps[_PATTERN_STEPS]]
    steps.append(replace(steps[-1], tether=_TETHER))
    counts = _COLOUR_STEPS if situation.colour else _LEARNED_STEPS
    return Schedule(steps, method.iterations or counts[method.preset])


def _own(method: Method, situation: Situation) -> Schedule:
    """`fp` and `pnp` narrow their reach step by step. The others minimise one fixed energy."""
    count = _step_count(method)
    spread, sharpness = _TEMPER.get(method.engine_name or "", _USUAL_TEMPER)
    if method.solver == "pnp" and method.engine_name == "median":
        spread /= 4  # P³ cannot weaken the median, and at the usual reach the pair oscillates.
    if method.solver in ("fp", "pnp") and not method.prescribed:
        opening = min(count, _step_count(replace(method, iterations=None)))
        reaches = (situation.reach * spread * np.geomspace(1, 4, opening)[::-1]).tolist()
        if method.solver == "pnp":
            return Schedule([Step(1.2 * sharpness * r, 0, beta=r**-2) for r in reaches], count)
        return Schedule([Step(sharpness * reach, reach**-2) for reach in reaches], count)
    reach = situation.reach * spread * (1.5 if spread >= 1 else 1)
    if method.lambda_ and method.solver != "pnp":
        reach = 1 / (255 * method.lambda_**0.5)
    sigma_f = method.sigma_f / 255 if method.sigma_f else sharpness * reach
    if method.sigma_f and not method.lambda_:
        reach = sigma_f / sharpness
    if method.solver == "pnp":
        weight = method.lambda_ or (1.2 * sharpness) ** 2
        return _plug_and_play(method, weight, weight / (255 * sigma_f) ** 2, 1.0, count)
    beta = method.beta * 255**2 if method.beta else 0.5 / reach**2
    return Schedule([Step(sigma_f, reach**-2, beta, inner=method.m2 or 1)], count)


def _plug_and_play(
    method: Method, weight: float, beta: float, alpha: float, count: int
) -> Schedule:
    """β_k = αᵏβ₀ and σ_f = √(λ/β_k). β stops growing at 10⁸ β₀."""
    beta, alpha = (method.beta or beta) * 255**2, method.alpha or alpha
    growing = min(count, int(np.log(1e8) / np.log(alpha)) + 1) if alpha > 1 else 1
    betas = (beta * alpha**k for k in range(growing))
    return Schedule(
        [
            Step(method.sigma_f / 255 if method.sigma_f else (weight / b) ** 0.5, weight, b)
            for b in betas
        ],
        count,
    )


def _published(method: Method, situation: Situation) -> Schedule:
    row = paper.settings_for(situation.optics, 255 * situation.noise)
    median = method.engine_name == "median"
    descent_steps = row.median_steps if median else paper.DESCENT_STEPS
    count = method.iterations or (descent_steps if method.solver == "sd" else paper.STEPS)
    if method.solver == "pnp":
        weight = method.lambda_ or row.pnp_ratio * (method.beta or row.pnp_beta)
        return _plug_and_play(method, weight, row.pnp_beta, paper.ALPHA, count)
    weight = (method.lambda_ or (row.median_weight if median else row.weight)) * 255**2
    step = Step(
        sigma_f=(method.sigma_f or row.sigma_f) / 255,
        weight=weight,
        beta=(method.beta or paper.BETA) * 255**2,
        inner=method.m2 or 1,
        length=2 / (situation.noise**-2 + weight),
    )
    return Schedule([step], count)


def plan(method: Method, situation: Situation) -> Plan:
    """`--strength` scales the noise that the solver assumes, and all else follows from it."""
    situation = replace(situation, noise=situation.noise * method.noise_factor)
    solver, noise = "sd-armijo" if method.line_search else method.solver, situation.noise
    if solver in BASELINES:
        steps = Schedule([Step(0, 0)], _step_count(method), method.tol or 0.0, guarded=False)
        return Plan(solver, steps, noise, wiener_start=solver == "tv")
    if method.preset == "paper":
        schedule = replace(_published(method, situation), tol=method.tol or 0.0, bounds=(0.0, 1.0))
        return Plan(solver, schedule, noise, wiener_start=False)
    tol = _TOLERANCE if method.tol is None else method.tol
    rounds = _EDGE_ROUNDS[method.preset]
    plain = solver == "fp" and not method.prescribed and method.prior == "laplacian"
    if plain and situation.learned is not None:
        schedule = replace(_learned(method, situation, situation.learned), tol=tol)
        return Plan("fp-denoised", schedule, noise, learned=True, edge_rounds=rounds)
    return Plan(solver, replace(_own(method, situation), tol=tol), noise, edge_rounds=rounds)
