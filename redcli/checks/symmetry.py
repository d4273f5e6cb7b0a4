"""How far a map's Jacobian is from symmetric, with no access to its transpose."""

import numpy as np

from redcli.arrays import Image
from redcli.checks.jacobian import PAPER_PROBE, Jacobian, Step

_ROUNDING_SHARE = 5e-4
_LEAST_PROBE = PAPER_PROBE / 32  # With the paper's, a map's curvature reads as asymmetry.


def asymmetry(step: Step, point: Image, probes: int = 32) -> float:
    """‖J − Jᵀ‖/‖J‖ in the Frobenius norm: 0 if symmetric, √2 for a shift, 2 if antisymmetric.

    For independent random signs u and v, uᵀJv has variance ‖J‖² and uᵀJv − vᵀJu has ‖J − Jᵀ‖².
    Every pair of probes is a sample, so 32 calls give 496 samples and an error of about 3%.
    """
    jacobian = Jacobian(step, point)
    size, probe = jacobian.point.size, jacobian.probe(_ROUNDING_SHARE, _LEAST_PROBE)
    signs = np.random.default_rng(2).integers(0, 2, (probes, size), np.int8) * 2 - 1
    responses = (jacobian.times(v / size**0.5, probe) for v in signs)
    products = np.array([[u @ response for u in signs] for response in responses])
    np.fill_diagonal(products, 0)
    whole = np.linalg.norm(products)
    return float(np.linalg.norm(products - products.T) / whole) if whole else 0.0
