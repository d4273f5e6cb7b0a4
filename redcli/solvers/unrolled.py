"""The default: half-quadratic splitting, unrolled, under the schedule learned with the network."""

from collections.abc import Iterable, Iterator

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.solvers.steps import Step


def unrolled_hqs(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← f(prox(x + m(x − x₋)))

    This is the fixed-point cycle with momentum, yielding the denoised iterate, which after few
    steps is the better picture. λ and σ_f change at each step, so it minimises no one energy.
    """
    previous = anchor = x
    for step in steps:
        ahead = x + step.momentum * (x - previous) if step.momentum else x
        if step.anchor_weight:
            ahead = ahead + step.anchor_weight * (anchor - ahead)
        if step.correction:
            ahead = step.correction(ahead)
        previous, x = x, denoise(fidelity.prox(ahead, rho=step.weight), step.sigma_f)
        if not step.anchor_weight:
            anchor = x
        yield x
