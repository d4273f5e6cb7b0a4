"""The paper's alternative prior, (λ/2)‖x − f(x)‖², as a denoiser for the usual solvers."""

from redcli.arrays import Array, Denoiser
from redcli.fidelity.conjugate_gradients import rms

_PROBE = 0.1  # Of σ_f. A longer difference is less linear, and a shorter one drowns in rounding.


def squared(denoise: Denoiser) -> Denoiser:
    """The g for which x − g(x) = (I − J)(x − f(x)), at two calls of f each.

    The true gradient has Jᵀ, which finite differences cannot give: this assumes that J = Jᵀ.
    """

    def twiced(x: Array, sigma: float) -> Array:
        denoised = denoise(x, sigma)
        residual = x - denoised
        size = rms(residual)
        if not size:
            return denoised
        epsilon = min(_PROBE * sigma / size, 1.0)
        return denoised + (denoise(x + epsilon * residual, sigma) - denoised) / epsilon

    return twiced
