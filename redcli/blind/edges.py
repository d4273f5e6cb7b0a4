"""A kernel from strong edges: guess the sharp picture as a cartoon, fit the blur, and repeat.

The cartoon is that of Xu, Zheng and Jia (2013), which has the fewest non-zero gradients.
"""

import numpy as np
from scipy import fft

from redcli.arrays import Image
from redcli.blind import fourier, kernels
from redcli.blind.pyramid import Level

_ROUNDS = 5
_RIDGE = 0.02
_TIGHTEST = 3.0


class Canvas:
    """A level's tiles on a periodic grid, with a margin for what lies outside them."""

    def __init__(self, level: Level, kernel_shape: kernels.Shape) -> None:
        _, rows, cols = level.tiles.shape
        self.shape = fourier.fast_shape((rows + kernel_shape[0], cols + kernel_shape[1]))
        self.gradient_power = fourier.gradient_power(self.shape)
        self.pixels = fourier.wrapped(level.tiles, self.shape)
        self.spectrum = fft.rfft2(self.pixels)
        self.weights = fourier.zero_padded(level.usable[:, :-1, :-1], self.shape)
        self._seen = fourier.zero_padded(np.ones(level.tiles.shape, bool), self.shape)

    def inverse(self, spectrum: Image) -> Image:
        return np.asarray(fft.irfft2(spectrum, self.shape))

    def fill_margin(self, blurred_spectrum: Image) -> None:
        """Replace what was never seen by what the present estimate predicts there."""
        self.pixels = np.where(self._seen, self.pixels, self.inverse(blurred_spectrum))
        self.spectrum = fft.rfft2(self.pixels)


def fit_to_edges(level: Level, kernel: Image, edge_cost: float) -> Image:
    """Improve `kernel`. A higher `edge_cost` keeps fewer and stronger edges."""
    canvas = Canvas(level, kernel.shape)
    for round_ in range(_ROUNDS):
        blur = kernels.transfer(kernel, canvas.shape)
        edges = fft.rfft2(_cartoon_edges(canvas, blur, edge_cost * 0.92**round_))
        error = canvas.weights * (fourier.gradient(canvas.pixels) - canvas.inverse(edges * blur))
        power = (np.abs(edges) ** 2).sum((0, 1))
        if not power.any():
            break
        target = (fft.rfft2(error) * edges.conj()).sum((0, 1)) + power * blur
        kernel = kernels.cleaned(
            least_squares(canvas, power + _RIDGE * power.mean(), target, kernel)
        )
    return kernel


def _cartoon_edges(canvas: Canvas, blur: Image, edge_cost: float) -> Image:
    data, gain = blur.conj() * canvas.spectrum, np.abs(blur) ** 2
    sharp, spectrum, coupling = canvas.pixels, canvas.spectrum, 2 * edge_cost
    while coupling < _TIGHTEST:
        edges = fourier.gradient(sharp)
        edges *= edges[0] ** 2 + edges[1] ** 2 > edge_cost / coupling
        spectrum = data + coupling * fft.rfft2(fourier.gradient_adjoint(edges))
        spectrum *= 1 / (gain + coupling * canvas.gradient_power)
        sharp = canvas.inverse(spectrum)
        coupling *= 2
    canvas.fill_margin(spectrum * blur)
    return fourier.gradient(sharp)


def least_squares(canvas: Canvas, power: Image, target: Image, start: Image) -> Image:
    """The k ≥ 0 that minimises Σ power·|K|² − 2 Re(target·K̄), by projected gradients."""
    rows, cols = start.shape
    small = fourier.fast_shape((2 * rows - 1, 2 * cols - 1))
    lags = [np.rint(fft.fftfreq(side) * side).astype(int) for side in small]
    curvature = fft.rfft2(canvas.inverse(power)[np.ix_(*lags)]).real
    pull, step = kernels.window(canvas.inverse(target), start.shape), 1 / curvature.max()
    kernel = ahead = start
    for index in range(30):
        slope = fft.irfft2(fft.rfft2(ahead, small) * curvature, small)[:rows, :cols] - pull
        kernel, previous = np.maximum(ahead - step * slope, 0), kernel
        ahead = kernel + index / (index + 3) * (kernel - previous)
    return kernels.normalised(kernel)
