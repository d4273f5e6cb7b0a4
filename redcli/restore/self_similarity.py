"""The `best` preset's last step: BM3D's Wiener stage, guided by the network's result.

The network sees only its neighbourhood. Matching patches adds what the picture repeats elsewhere.
Only the brightness is filtered. The constants were set on held-out crops.
"""

from redcli.arrays import Planes
from redcli.degradation.problem import Problem

_WIDER_REACH = 1.5
_SIGMA_PER_REACH = 0.6
_SHARE_WHEN_DENOISING = 0.5


def _change(noisy: Planes, guide: Planes, sigma: float) -> Planes:
    from redcli.denoisers.bm3d import guided

    norm = len(guide) ** 0.5
    pilot = guide.sum(0) / norm
    return (guided(noisy.sum(0) / norm, pilot, sigma) - pilot)[None] / norm


def after_denoising(noisy: Planes, denoised: Planes, sigma: float) -> Planes:
    return denoised + _SHARE_WHEN_DENOISING * _change(noisy, denoised, sigma)


def after_restoring(problem: Problem, restored: Planes, weight: float) -> Planes:
    """One more step of the fixed-point scheme, whose last λ was `weight`."""
    reach = _WIDER_REACH * weight**-0.5
    iterate = problem.fit_near(restored, reach**-2)
    return restored + _change(iterate, restored, _SIGMA_PER_REACH * reach)
