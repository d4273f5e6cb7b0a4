"""Fine repeating patterns that the blur left too faint for a denoiser to believe.

Cloth or brick that an estimate lacks stays in its residual as one frequency, which stands well
above the noise over a wide enough window. A sensor's fine banding passes for such a pattern too.
The constants were set on held-out crops.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from redcli.arrays import Array, Planes, Psf, Shape, Spectrum
from redcli.fidelity.base import DataFidelity
from redcli.operators import fourier
from redcli.restore.stages import Stage
from redcli.solvers import UNROLLED

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.blurred import Deconvolution

_STEPS = slice(1, 4)  # Early, so that the network has steps left to clear false alarms away.
_HOP = 16  # Wider windows find fainter patterns, but only ones that stay regular for longer.
_SIDE = 2 * _HOP
_TAPER = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
_WINDOW = np.outer(_TAPER, _TAPER)
_CLEAR = 2.5
"""How many times the noise's power a frequency must hold to count as a pattern."""
_STRONGEST, _STRONGEST_IN_NOISE = 0.3, 60
"""The largest prior deviation of one frequency, against the picture's contrast and its noise."""
_FINE = (fourier.radius((_SIDE, _SIDE)) > 0.1).astype(np.float32)
"""A window cannot tell lower frequencies apart, and the denoiser finds those by itself."""
_FINER, _NARROW_NULL = 4, 25
"""Nulls narrower than 25 bins of a spectrum 4 times as fine are filled."""


def _windows(plane: Array) -> Array:
    """Half-overlapping and tapered, so that each pixel's squared weights sum to 1."""
    padded = np.pad(plane, [(_HOP, _HOP + -side % _HOP) for side in plane.shape])
    return sliding_window_view(padded, (_SIDE, _SIDE))[::_HOP, ::_HOP] * _WINDOW


def _joined(windows: Array, shape: Shape) -> Array:
    down, across = windows.shape[:2]
    quarters = (windows * _WINDOW).reshape(down, across, 2, _HOP, 2, _HOP)
    cells = quarters[1:, 1:, 0, :, 0] + quarters[1:, :-1, 0, :, 1]
    cells += quarters[:-1, 1:, 1, :, 0] + quarters[:-1, :-1, 1, :, 1]
    return cells.swapaxes(1, 2).reshape((down - 1) * _HOP, -1)[: shape[0], : shape[1]]


def _transmitted(kernel: Psf) -> Spectrum:
    """The blur's power at a window's frequencies, erring high, since too low a figure rings.

    The window's leakage is added, and narrow nulls are filled: an inexact PSF misplaces them.
    """
    shape = (_FINER * _SIDE, _FINER * _SIDE)
    lags = fft.irfft2(np.abs(fourier.otf(kernel, shape, np.float64)) ** 2)
    overlap = fft.irfft2(np.abs(fft.rfft2(_WINDOW.astype(np.float64), shape)) ** 2)
    power = fft.fft2(lags * overlap / overlap[0, 0]).real
    power = ndimage.grey_closing(power, _NARROW_NULL, mode="wrap")[::_FINER, ::_FINER]
    return np.maximum(power[:, : _HOP + 1], 1e-12).astype(np.float32)


def with_periodic_texture(fidelity: DataFidelity, kernel: Psf, x: Planes) -> Planes:
    """`x` after a Wiener step on its brightness, whose prior is each window's own spectrum."""
    data, norm = fidelity.data, len(x) ** 0.5
    residual = fidelity.residual(x).sum(0) / norm
    spectrum = fourier.transform(_windows(residual))
    power = np.pad(np.abs(spectrum) ** 2, ((1, 1), (1, 1), (0, 0), (0, 0)), "edge")
    power = power[:-2] + 2 * power[1:-1] + power[2:]
    power = (power[:, :-2] + 2 * power[:, 1:-1] + power[:, 2:]) / (16 * _HOP**2)
    # Round a strong edge the residual is high at every frequency, and that is no pattern.
    noise = np.maximum(power.mean((2, 3), keepdims=True), data.noise**2)
    transmitted = _transmitted(kernel)
    most = min(_STRONGEST * data.contrast, _STRONGEST_IN_NOISE * data.noise)
    seen = np.clip(power - _CLEAR * noise, 0, transmitted * most**2 * _FINE)
    spectrum *= seen / (transmitted * (seen + noise))
    dual = _joined(
        fourier.inverse_in_place(spectrum, (_SIDE, _SIDE)), (residual.shape[0], residual.shape[1])
    )
    return x + fidelity.operator.adjoint(dual[None]) / norm


class PeriodicTexture(Stage):
    """Searches before a few of the steps. The colour network finds such patterns itself."""

    def applies(self, config: "SolverConfig") -> bool:
        wanted = config.method.defaults.periodic_texture and config.solver == UNROLLED
        wanted = wanted and not config.found.sky
        return (
            wanted and config.channels == 1 and not (config.found.lamps or config.found.blur.varies)
        )

    def wrap(self, problem: "Deconvolution") -> None:
        steps = list(problem.schedule.opening)
        search = partial(with_periodic_texture, problem.fidelity, problem.local.kernel)
        steps[_STEPS] = [replace(step, correction=search) for step in steps[_STEPS]]
        problem.schedule = replace(problem.schedule, opening=steps)
