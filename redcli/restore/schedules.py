"""From a method to the steps that its solver takes. The paper's 0–255 scale ends here.

Our own schedules are written in terms of the prior's deviation τ = 1/√λ, which is how far a data
step may move a pixel. `noise` and `contrast` are in the solver's units throughout.
"""

import numpy as np

from redcli.arrays import Array
from redcli.denoisers import DenoiserTuning, conditioning
from redcli.operators.convolution import ConvolutionModel
from redcli.restore import paper
from redcli.restore.settings import Method
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

_TOLERANCE = 1e-5  # Steps this small no longer show in 16 bits.
_ANNEALING = 4  # The first τ against the last. A wider start clears ringing, and loses texture.
_PROXIMAL_SIGMA = 1.2  # P³ takes all of the denoiser's answer, and does best with this much more.


def _tolerance(method: Method) -> float:
    return _TOLERANCE if method.tol is None else method.tol


def _usual_steps(method: Method, tuning: DenoiserTuning) -> int:
    return round(method.scheme.steps * method.defaults.effort * tuning.effort) or 1


def _usual_prior_std(noise: float, contrast: float) -> float:
    """The final τ: 8 grey levels at noise 2, growing more slowly than the noise."""
    return contrast * 8 / 255 * (255 * noise / contrast / 2) ** 0.45


def learned(
    method: Method,
    table: Array,
    model: ConvolutionModel,
    noise: float,
    contrast: float,
    channels: int,
) -> Schedule:
    """The network's own: a row a step, with the coefficients of log τ and then the momentum."""
    traits = conditioning.traits(model.kernel, model.scale, noise / contrast)
    prior_stds = (contrast * np.exp(table[:, :-1] @ traits)).tolist()
    steps = [
        Step(conditioning.SIGMA_PER_PRIOR_STD * tau, tau**-2, momentum=momentum)
        for tau, momentum in zip(prior_stds, table[:, -1].tolist(), strict=True)
    ]
    preset = method.defaults
    usual = preset.colour_steps if channels == 3 and model.task == "deblurring" else preset.steps
    return Schedule(steps, method.iterations or usual, _tolerance(method))


def _annealed(method: Method, tuning: DenoiserTuning, usual: float, count: int) -> list[Step]:
    """τ narrows step by step."""
    proximal = method.scheme.schedule == "plug_and_play"
    factor = tuning.prior_std * (tuning.proximal_prior_std if proximal else 1)
    taus = (usual * factor * np.geomspace(1, _ANNEALING, count)[::-1]).tolist()
    if proximal:
        return [Step(_PROXIMAL_SIGMA * tuning.sigma_f * tau, 0, beta=tau**-2) for tau in taus]
    return [Step(tuning.sigma_f * tau, tau**-2) for tau in taus]


def _constant(method: Method, usual: float, count: int) -> list[Step]:
    """One fixed energy. What the user left out follows from what was given."""
    tuning, proximal = method.tuning, method.scheme.schedule == "plug_and_play"
    factor = tuning.prior_std * (tuning.proximal_prior_std if proximal else 1)
    tau = usual * factor * (1.5 if factor >= 1 else 1)
    if method.lambda_ and not proximal:
        tau = 1 / (255 * method.lambda_**0.5)
    sigma_f = method.sigma_f / 255 if method.sigma_f else tuning.sigma_f * tau
    if method.sigma_f and not method.lambda_:
        tau = sigma_f / tuning.sigma_f
    if proximal:
        weight = method.lambda_ or (_PROXIMAL_SIGMA * tuning.sigma_f) ** 2
        return _plug_and_play(method, weight, weight / (255 * sigma_f) ** 2, 1.0, count)
    beta = method.beta * 255**2 if method.beta else 0.5 / tau**2
    return [Step(sigma_f, tau**-2, beta, inner=method.m2 or 1)]


def _plug_and_play(
    method: Method, weight: float, beta: float, alpha: float, count: int
) -> list[Step]:
    """β_k = αᵏβ₀ and σ_f = √(λ/β_k). β stops growing at 10⁸ β₀."""
    beta, alpha = (method.beta or beta) * 255**2, method.alpha or alpha
    growing = min(count, int(np.log(1e8) / np.log(alpha)) + 1) if alpha > 1 else 1
    return [
        Step(method.sigma_f / 255 if method.sigma_f else (weight / b) ** 0.5, weight, b)
        for b in (beta * alpha**k for k in range(growing))
    ]


def tuned(method: Method, tuning: DenoiserTuning, noise: float, contrast: float) -> Schedule:
    """For any solver and any denoiser, from their entries in the two tables."""
    steps = _usual_steps(method, tuning)
    count, usual = method.iterations or steps, _usual_prior_std(noise, contrast)
    if method.is_baseline:
        return Schedule([Step(0, 0)], count, method.tol or 0.0)
    if method.prescribed or method.scheme.schedule == "constant":
        return Schedule(_constant(method, usual, count), count, _tolerance(method))
    opening = _annealed(method, tuning, usual, min(count, steps))
    return Schedule(opening, count, _tolerance(method))


def published(method: Method, model: ConvolutionModel, noise: float) -> Schedule:
    """The paper's, with its iterates clipped to full scale."""
    row = paper.settings_for(model, 255 * noise).with_engine(method.engine_name, method.solver)
    count = method.iterations or row.steps or method.scheme.paper_steps
    if method.scheme.schedule == "plug_and_play":
        weight = method.lambda_ or row.pnp_ratio * (method.beta or row.pnp_beta)
        steps = _plug_and_play(method, weight, row.pnp_beta, paper.ALPHA, count)
    else:
        weight = (method.lambda_ or row.weight) * 255**2
        sigma_f, beta = (method.sigma_f or row.sigma_f) / 255, (method.beta or paper.BETA) * 255**2
        steps = [Step(sigma_f, weight, beta, inner=method.m2 or 1, length=2 / (noise**-2 + weight))]
    return Schedule(steps, count, method.tol or 0.0, bounds=(0.0, 1.0))
