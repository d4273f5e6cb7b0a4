"""The checks together, and what follows from them in plain words."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from redcli.arrays import Denoiser, Image
from redcli.checks.homogeneity import Homogeneity, homogeneity
from redcli.checks.jacobian import PAPER_PROBE, evaluate
from redcli.checks.passivity import MAX_STEPS, Radius, spectral_radius
from redcli.checks.symmetry import asymmetry
from redcli.denoisers.gain import ADVICE, denoising_gain
from redcli.errors import RedError

SYMMETRIC_BELOW = 0.02


@dataclass(frozen=True, eq=False)
class DenoiserCheck:
    """What is known of a denoiser at one picture. Figures are at full scale 1."""

    homogeneity_std: float
    homogeneity_bias: float
    spectral_radius: float
    paper_cosine: float
    """The paper's printed formula for the radius, which cannot exceed 1."""
    power_iterations: int
    converged: bool
    asymmetry: float
    homogeneous: bool
    passive: bool
    denoising_gain: float
    """In dB, on white noise at the check's sigma."""
    denoises: bool
    channels: int
    verdict: str
    epsilon: float
    max_homogeneity: float
    max_radius: float
    tolerance: float
    image: Image = field(repr=False)
    scaling: Homogeneity = field(repr=False)
    power: Radius = field(repr=False)

    @property
    def passed(self) -> bool:
        return self.homogeneous and self.passive

    def summary(self) -> dict[str, float | int | bool | str]:
        """Everything but the arrays, ready for JSON."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}


def _explain(
    homogeneous: bool, passive: bool, lopsidedness: float, power: Radius, gain: float
) -> str:
    symmetric = lopsidedness < SYMMETRIC_BELOW
    sentences = [
        f"It denoises, gaining {gain:.1f} dB on white noise."
        if gain > 0
        else f"It does not denoise ({gain:.1f} dB on white noise), so it is of no use as a prior "
        f"at this level, whatever else holds. {ADVICE}.",
        "It is homogeneous: scaling the picture scales the result."
        if homogeneous
        else "It is not homogeneous, so x − f(x) is not the gradient of RED's prior.",
        "It is passive: no small change to this picture keeps growing."
        if passive
        else f"It is not passive: some small changes grow {power.radius:.3g} times with each call, "
        "so convergence is not guaranteed. A solver may still converge if the data hold those "
        "changes down; the radius of its whole step tells.",
    ]
    if not symmetric:
        sentences.append(
            "Its Jacobian is not symmetric, so the solvers seek a balance between the data and "
            "the denoiser, not the minimum of an energy: judge them by their step size."
        )
    elif homogeneous and passive and gain > 0:
        sentences.append(
            "Its Jacobian is symmetric too, so near this picture RED's theory holds in full: "
            "the solvers minimise one convex energy."
        )
    else:
        sentences.append("Its Jacobian is symmetric.")
    if not power.converged:
        sentences.append(
            f"The power method had not settled after {power.steps} steps, so the radius is "
            "approximate and may be larger."
        )
    if power.probe > 2 * PAPER_PROBE:
        sentences.append(
            f"The probe was {power.probe / PAPER_PROBE:.0f} times the paper's, to rise above "
            "the rounding or randomness in the denoiser's results, so the figures are less exact."
        )
    return " ".join(sentences)


def check(
    image: Image,
    denoiser: Denoiser,
    sigma: float = 5 / 255,
    epsilon: float = 0.01,
    max_homogeneity: float = 1e-3,
    max_radius: float = 1.01,
    tolerance: float = 1e-5,
    max_steps: int = MAX_STEPS,
) -> DenoiserCheck:
    """Check a denoiser at a picture, in about `max_steps` + 43 calls at most."""
    image = np.array(image, np.float64)
    if not image.size or not np.isfinite(image).all():
        raise RedError("cannot check a denoiser on a picture that is empty or holds NaN")
    if not (0 < abs(epsilon) < 1 and 0 < sigma < math.inf):
        raise RedError("a check needs a sigma above 0, and an epsilon between 0 and ±1")
    if not (0 <= max_homogeneity < math.inf and 0 <= max_radius < math.inf):
        raise RedError("the limits of homogeneity and radius must be finite and 0 or more")

    def step(x: Image) -> Image:
        return denoiser(x, sigma)

    power = spectral_radius(step, image, tolerance, max_steps)
    scaling, lopsidedness = homogeneity(step, image, epsilon), asymmetry(step, image)
    homogeneous = bool(max(scaling.std, abs(scaling.bias)) <= max_homogeneity)
    passive = bool(power.radius <= max_radius)
    gain = denoising_gain(lambda x, level: evaluate(step, x), sigma, image.shape)
    return DenoiserCheck(
        homogeneity_std=scaling.std,
        homogeneity_bias=scaling.bias,
        spectral_radius=power.radius,
        paper_cosine=power.paper_cosine,
        power_iterations=power.steps,
        converged=power.converged,
        asymmetry=lopsidedness,
        homogeneous=homogeneous,
        passive=passive,
        denoising_gain=gain,
        denoises=gain > 0,
        channels=image.shape[2] if image.ndim == 3 else 1,
        verdict=_explain(homogeneous, passive, lopsidedness, power, gain),
        epsilon=epsilon,
        max_homogeneity=max_homogeneity,
        max_radius=max_radius,
        tolerance=tolerance,
        image=image,
        scaling=scaling,
        power=power,
    )
