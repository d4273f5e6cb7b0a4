"""A kernel from strong edges: guess the sharp picture as a cartoon, fit the blur, and repeat.

The cartoon is that of Xu, Zheng and Jia (2013), which has the fewest non-zero gradients.
"""

import numpy as np

from redcli.arrays import Array, Mask, Psf
from redcli.estimation.blind import kernels, periodic
from redcli.estimation.blind.regression import least_squares, normal_equations
from redcli.estimation.pyramid import Level
from redcli.operators import fourier

# Of an edge's cost in each round. More rounds correct the kernel further, and cost time.
_EASING = (0.92 ** np.arange(5)).tolist()
_RIDGE = 0.02  # More steadies the kernel against noise, and fattens it.
_TIGHTEST = 3.0  # The last coupling. Higher gives a cleaner cartoon, at more FFTs.
_EDGE_COST = 0.2  # Of the mean squared gradient: busy pictures keep only their best edges.
_LEAST_EDGE_COST = 1e-3  # Lower lets noise into the cartoon.
_GAIN = 1.1  # A cartoon is a little too pale; any more mass in the kernel is haze.


class Canvas:
    """A level's tiles on a periodic grid, with a margin for what lies outside them."""

    def __init__(self, level: Level, kernel_shape: fourier.Shape) -> None:
        _, rows, cols = level.tiles.shape
        self.shape = periodic.fast_shape((rows + kernel_shape[0], cols + kernel_shape[1]))
        self.gradient_power = periodic.gradient_power(self.shape)
        self.pixels = periodic.wrapped(level.tiles, self.shape)
        self.spectrum = fourier.transform(self.pixels)
        self.weights = periodic.zero_padded(level.usable[:, :-1, :-1], self.shape)
        self.energy = sum(float(np.mean(np.diff(level.tiles, axis=n) ** 2)) for n in (1, 2))
        # A plateau at either end, such as paper or night sky, bounds the sharp picture too.
        black, dark, light, white = np.percentile(level.tiles[:, ::2, ::2], (1, 15, 85, 99))
        self.bounds = float(2 * black - dark), float(2 * white - light)
        self._seen = periodic.zero_padded(np.ones(level.tiles.shape, bool), self.shape)

    def inverse(self, spectrum: Array) -> Array:
        return np.asarray(fourier.inverse(spectrum, self.shape))

    def fill_margin(self, blurred_spectrum: Array) -> None:
        """Replace what was never seen by what the present estimate predicts there."""
        self.pixels = np.where(self._seen, self.pixels, self.inverse(blurred_spectrum))
        self.spectrum = fourier.transform(self.pixels)


def fit_to_edges(level: Level, kernel: Psf, support: Mask | None = None) -> Array:
    """Improve `kernel`, within its frame or its `support`."""
    canvas = Canvas(level, kernel.shape)
    for ease in _EASING:
        edges = _cartoon_edges(canvas, fourier.otf(kernel, canvas.shape), ease)
        kernel = regress(canvas, edges, kernel, support)
    return kernel


def regress(
    canvas: Canvas,
    edges: Array,
    kernel: Psf,
    support: Mask | None,
    emphasis: Array | float = 1.0,
    doubt: Array | None = None,
) -> Array:
    """The kernel that best blurs the sharp gradients `edges` into the canvas's.

    Without a `support` to hold it, what is faint in it is dropped as haze. `emphasis` weighs the
    frequencies, and `doubt` is the power of the error in `edges`.
    """
    blur, sharp = fourier.otf(kernel, canvas.shape), fourier.transform(edges)
    power = (np.abs(sharp) ** 2).sum((0, 1))
    if power.mean() < 1e-9:
        return kernel
    error = canvas.weights * (fourier.gradient(canvas.pixels) - canvas.inverse(sharp * blur))
    target = (fourier.transform(error) * sharp.conj()).sum((0, 1)) + power * blur
    power += _RIDGE * power.mean() if doubt is None else doubt
    equations = normal_equations(emphasis * power, emphasis * target, canvas.shape, kernel.shape)
    fitted = least_squares(equations, kernel, _GAIN, support)
    return kernels.cleaned(fitted) if support is None else fitted


def _cartoon_edges(canvas: Canvas, blur: Array, ease: float) -> Array:
    """The sharp picture's gradients."""
    edge_cost = ease * max(_EDGE_COST * canvas.energy, _LEAST_EDGE_COST)
    data, gain = blur.conj() * canvas.spectrum, np.abs(blur) ** 2
    sharp, spectrum, coupling = canvas.pixels, canvas.spectrum, 2 * edge_cost
    while coupling < _TIGHTEST:
        edges = fourier.gradient(np.clip(sharp, *canvas.bounds))
        edges *= edges[0] ** 2 + edges[1] ** 2 > edge_cost / coupling
        spectrum = data + coupling * fourier.transform(fourier.gradient_adjoint(edges))
        spectrum *= 1 / (gain + coupling * canvas.gradient_power)
        sharp = canvas.inverse(spectrum)
        coupling = 2 * coupling
    canvas.fill_margin(spectrum * blur)
    return fourier.gradient(np.clip(sharp, *canvas.bounds))
