"""The proximal operator of a learned convex ridge regulariser (Goujon et al., 2023).

In units of sigma,

    f(y) = argmin ½‖x − y‖² + R(x),    R(x) = μ Σᵢ Σ ψᵢ(kᵢ P x),

where the inner sum is over pixels and ψᵢ″(c) = max(1 − c²/tᵢ², 0) + `LEAK`. That is Huber's
function without its corners, at which the Jacobian would jump. R is convex whatever the weights
are, so f's Jacobian (I + ∇²R)⁻¹ is symmetric with eigenvalues from 0 to 1, and y − f(y) is the
gradient of a convex prior: that minimum itself, R's Moreau envelope.

The 48 filters kᵢ are six of 7×7 under the eight flips and turns. With mirrored edges Σ kᵢᵀkᵢ is
then diagonal in the DCT, and P is the filter that holds it to 1 at most. So the problem's condition
number is 1 + μ on every picture, and a fixed number of steps solves it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from redcli.arrays import Array, Image, Shape
from redcli.denoisers.contract import engine, standardised, unstandardised
from redcli.denoisers.convex_loops import ridge_gradient
from redcli.denoisers.stored import FOLDER, load_weights
from redcli.denoisers.tnrd import folded_back, mirrored
from redcli.denoisers.tnrd_loops import HALF, SIDE

WEIGHTS = FOLDER / "convex.npz"
STIFFNESS = 40.0
"""μ. More makes flat areas flatter, and needs more steps."""
LEAK = 1e-4
"""ψ's least curvature. It makes R strictly convex in all but the picture's mean."""
STEPS = 44


class Ridges(NamedTuple):
    filters: Array
    """(6, 7, 7), each with sum 0."""
    limits: Array
    """(6,): the response t beyond which each ψ is all but a line."""


@cache
def shipped() -> Ridges:
    return Ridges(*load_weights(WEIGHTS, *Ridges._fields))


def _bank(filters: Array) -> Array:
    """24 filters. Their half turns are the other 24."""
    both = np.concatenate([filters, filters[..., ::-1]])
    return np.concatenate([both, both.swapaxes(1, 2)])


def _prefilter(bank: Array, shape: Shape) -> Array:
    """P at the DCT's frequencies, from the sum of the filters' autocorrelations."""
    power = np.sum(np.abs(fft.rfft2(bank, (2 * SIDE - 1,) * 2)) ** 2, 0)
    correlation = fft.fftshift(fft.irfft2(2 * power, (2 * SIDE - 1,) * 2))
    down, across = (
        np.cos(np.pi * np.outer(np.arange(n) / n, range(1 - SIDE, SIDE))) for n in shape
    )
    return np.asarray((1 + (down @ correlation @ across.T) ** 2) ** -0.25)


def _triple_momentum(
    gradient: Callable[[Array], Array], x: Array, condition: float, steps: int
) -> Array:
    """Van Scoy, Freeman and Lynch's method (2018), for a curvature from 1 to `condition`.

    Its bound on the error falls by `rate` at each step, which is twice as fast as Nesterov's.
    """
    rate = 1 - condition**-0.5
    length, momentum = (1 + rate) / condition, rate**2 / (2 - rate)
    move = np.zeros_like(x)
    for _ in range(steps):
        move = momentum * move - length * gradient(x + momentum / (1 + rate) * move)
        x = x + move
    return x + rate**2 / (1 - rate**2) * move


def proximal(noisy: Image, ridges: Ridges, steps: int = STEPS) -> Image:
    """f, at sigma 1 and in the picture's own precision."""
    kind, bank = noisy.dtype.type, _bank(ridges.filters.astype(np.float64))
    taps = bank.reshape(HALF, -1)
    near, far = taps[:, :HALF], taps[:, :HALF:-1]
    parts = np.array([near + far, near - far], kind) / 2
    limits = np.tile(ridges.limits, 4).astype(kind)
    weights = parts.ravel(), parts.transpose(0, 2, 1).ravel(), limits, kind(LEAK)
    prefilter = _prefilter(bank, (len(noisy), noisy.shape[1])).astype(kind)

    y = fft.dctn(noisy, norm="ortho")

    def gradient(x: Array) -> Array:
        padded = mirrored(fft.idctn(prefilter * x, norm="ortho", overwrite_x=True))
        pull = fft.dctn(folded_back(ridge_gradient(padded, *weights)), norm="ortho")
        return np.asarray(x - y + STIFFNESS * prefilter * pull)

    return np.asarray(fft.idctn(_triple_momentum(gradient, y, 1 + STIFFNESS, steps), norm="ortho"))


@engine
def denoise(image: Image, sigma: float) -> Image:
    noisy = standardised(image, sigma, image.dtype.type)
    return unstandardised(image, sigma, noisy, proximal(noisy, shipped()))
