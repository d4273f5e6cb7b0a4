"""The `best` preset's last step: BM3D's Wiener stage, guided by the network's result.

The network sees only its neighbourhood. Matching patches adds what the picture repeats elsewhere.
Only the brightness is filtered. The constants were set on held-out crops.
"""

from redcli.arrays import Planes
from redcli.fidelity.base import DataFidelity

_WIDER_PRIOR = 1.5  # Against the last step's τ: more gives BM3D more detail, and more noise.
_SIGMA_PER_PRIOR_STD = 0.6  # More is smoother.
_SHARE_WHEN_DENOISING = 0.5  # Two estimates that are equally good, and err differently.


def _change(noisy: Planes, guide: Planes, sigma: float) -> Planes:
    from redcli.denoisers.bm3d import guided

    norm = len(guide) ** 0.5
    pilot = guide.sum(0) / norm
    return (guided(noisy.sum(0) / norm, pilot, sigma) - pilot)[None] / norm


def after_denoising(noisy: Planes, denoised: Planes, sigma: float) -> Planes:
    return denoised + _SHARE_WHEN_DENOISING * _change(noisy, denoised, sigma)


def after_restoring(fidelity: DataFidelity, restored: Planes, weight: float) -> Planes:
    """One more step of the fixed-point scheme, whose last λ was `weight`."""
    prior_std = _WIDER_PRIOR * weight**-0.5
    iterate = fidelity.prox(restored, rho=prior_std**-2)
    return restored + _change(iterate, restored, _SIGMA_PER_PRIOR_STD * prior_std)
