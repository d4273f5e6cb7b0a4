"""Comparing kernels by how cheaply sparse gradients, blurred by each, explain the picture's own.

The picture's contrast is evened out first, so that dim walls count as much as lamps. Each kernel
has length 1, not sum 1, which takes away the advantage that no blur would have.
"""

import numpy as np
from scipy import ndimage

from redcli import progress
from redcli.arrays import Array, Image, Mask, Psf
from redcli.estimation.blind import kernels, periodic
from redcli.estimation.blind.regression import NormalEquations, least_squares, normal_equations
from redcli.operators import fourier

WINDOW = 12  # Pixels over which contrast is usually evened out.
_PRICE, _KNEE = 2.0, 1.0  # Of a sharp gradient, and the size from which it grows logarithmically.
_COUPLING, _STEPS = 1.5, 12  # Of ADMM.
_CONVEX_STEPS = 4  # The first go by a plain L1 price, to find the right valley.
_FAINTEST = 0.01  # Weaker gradients are noise, and are not raised to the others' strength.
_OUTLIER = 1.5  # A residual of this size counts half in the fit of a kernel.
_RIDGE = 0.01


class SparseCoder:
    """For tiles of shape (tiles, rows, cols), of which `clipped` pixels are left out.

    Contrast is evened out over `window` pixels, and kernels may have sides of up to `room`. A
    kernel is one for all tiles, or a stack of each tile's own.
    """

    def __init__(self, tiles: Image, clipped: Mask, window: float, room: int) -> None:
        slopes = fourier.gradient(tiles)[..., :-1, :-1]
        seen = 1 - ndimage.maximum_filter(clipped, (1, 3, 3))[:, :-1, :-1].astype(np.float32)
        energy, share = (
            ndimage.gaussian_filter(plane, window, axes=(1, 2), truncate=3)
            for plane in ((slopes**2).sum(0) * seen, seen)
        )
        slopes *= seen / np.sqrt(energy / (share + 1e-3) + _FAINTEST**2)
        slopes /= np.sqrt((slopes**2).sum() / (seen.sum() + 1)) + 1e-9
        self._shape = periodic.fast_shape(tuple(side + room for side in seen.shape[1:]))
        self._slopes = np.stack([periodic.zero_padded(part, self._shape) for part in slopes])
        self._seen = periodic.zero_padded(seen, self._shape)

    def _explained(self, kernel: Psf) -> tuple[Array, Array, Array]:
        """Each tile's cost, the sparse gradients that `kernel` blurs, and the residual."""
        length = np.linalg.norm(kernel, axis=(-2, -1), keepdims=True).astype(np.float32)
        blur = fourier.otf(kernel / length, self._shape)
        data, slack = fourier.transform(self._slopes), 1 / (np.abs(blur) ** 2 + _COUPLING)
        sparse, debt = np.zeros_like(self._slopes), np.zeros_like(self._slopes)
        size = np.zeros_like(self._seen)
        for step in range(_STEPS):
            spectrum = (blur.conj() * data + _COUPLING * fourier.transform(sparse - debt)) * slack
            dense = fourier.inverse(spectrum, self._shape) + debt
            cut = _PRICE / _COUPLING / (1 + size / _KNEE if step >= _CONVEX_STEPS else 1)
            steepness = np.sqrt(dense[0] ** 2 + dense[1] ** 2) + 1e-9
            size = np.maximum(steepness - cut, 0)
            sparse = dense * (size / steepness)
            debt = dense - sparse
            if step % 3 == 2 and step < _STEPS - 1:
                predicted = fourier.inverse(spectrum * blur, self._shape)
                data = fourier.transform(self._slopes + (1 - self._seen) * predicted)
        predicted = fourier.inverse(fourier.transform(sparse) * blur, self._shape)
        residual = self._seen * (self._slopes - predicted)
        costs = (residual**2).sum(0) + 2 * _KNEE * _PRICE * np.log1p(size / _KNEE)
        return costs.sum((1, 2)), sparse / length, residual

    def cost(self, kernel: Psf) -> float:
        return float(self._explained(kernel)[0].sum()) + 1e-9

    def normal_equations(self, kernel: Psf, weights: Array | None = None) -> NormalEquations:
        """For each tile, of a fit of its kernel to the sparse gradients that `kernel` leaves."""
        _, sharp, residual = self._explained(kernel)
        residual /= 1 + ndimage.uniform_filter((residual**2).sum(0), (1, 3, 3)) / _OUTLIER**2
        spectrum = weighted = fourier.transform(sharp)
        if weights is not None:
            weights = periodic.zero_padded(weights[None], self._shape)
            weighted, residual = fourier.transform(sharp * weights**0.5), residual * weights
        power = (np.abs(weighted) ** 2).sum(0)
        target = (fourier.transform(residual) * spectrum.conj()).sum(0)
        target += power * fourier.otf(kernel, self._shape)
        return normal_equations(power, target, self._shape, kernel.shape[-2:])

    def polished(self, kernel: Psf, rounds: int = 5) -> Psf:
        """Alternate the sparse gradients with a fit of the kernel, which may grow by a pixel."""
        for _ in range(rounds):
            progress.step_done()
            kernel = np.pad(kernel / np.linalg.norm(kernel), 1)
            if 2 * max(kernel.shape) > min(self._shape):
                break
            curvature, pull = (term.sum(0) for term in self.normal_equations(kernel))
            if not curvature.any():
                break
            fitted = least_squares((curvature + _RIDGE * curvature.mean(), pull), kernel)
            kernel = kernels.trimmed(kernels.cleaned(fitted))
        return kernels.normalised(kernel)
