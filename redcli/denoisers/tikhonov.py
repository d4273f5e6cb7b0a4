"""Tikhonov smoothing, f(x) = Wx with W = (I + λσ²BᵀB)⁻¹: linear, symmetric and passive.

B takes differences between neighbours. This is f(x) = x − ∇ρ(x) for ρ(x) = xᵀ(I − W)x / 2.
"""

from redcli.arrays import Image
from redcli.denoisers.contract import engine
from redcli.denoisers.laplacian import filter_by

LAMBDA = 100.0  # Higher is smoother.


@engine
def denoise(image: Image, sigma: float) -> Image:
    return filter_by(image, lambda laplacian: 1 / (1 + LAMBDA * sigma**2 * laplacian))
