"""The camera's path from light streaks, each of which is its kernel at one place in the frame."""

import numpy as np
from scipy import fft, ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind.streaks import Streak
from redcli.estimation.blind.turning import poses
from redcli.estimation.blind.turning.fitting import drawn, improved
from redcli.estimation.blind.turning.path import threaded
from redcli.operators import fourier

_SOFTNESS = 0.9  # Pixels: the deviation across a small lamp's streak.
_SIZES = 1.6  # A streak that is longer or shorter than another by more has another cause.
_SMOOTHING = np.array([1 / 18, 1 / 45])  # Of a streak's length. Smoothed, it pulls from further.
_CHOOSINESS = 6  # A power of the match, so that tangles and moving lights have little say.
_STIFFNESS = 3e-4
_PERSPECTIVES = (0.0, 0.2, 0.45)  # Of a long, a normal and a wide lens.
_ALIKE, _WITNESSES = 0.9, 3


def _peaks(planes: Array) -> Array:
    """Where each periodic plane is highest, to a part of a pixel: (axis, plane)."""
    each, side = np.arange(len(planes)), planes.shape[1]
    at = np.array(np.unravel_index(planes.reshape(len(each), -1).argmax(1), (side, side)))
    before, top, after = (
        np.array(
            [planes[each, *(at + step * axis[:, None]) % side] for axis in np.eye(2, dtype=int)]
        )
        for step in (-1, 0, 1)
    )
    return np.asarray(at + (before - after) / (2 * (before - 2 * top + after) - 1e-9))


class _Streaks:
    """Smoothed by `width` pixels, as a lens of this `perspective` saw them."""

    def __init__(self, streaks: list[Streak], perspective: float, width: float) -> None:
        self.perspective = perspective
        self._levers = poses.levers(np.array([streak.place for streak in streaks]), perspective)
        self._reach = max(max(streak.kernel.shape) for streak in streaks) // 2 + 6
        self._softness, self._side = (
            np.hypot(width, _SOFTNESS),
            fft.next_fast_len(2 * self._reach + 1, True),
        )
        soft = (ndimage.gaussian_filter(np.pad(streak.kernel, 6), width) for streak in streaks)
        self._spectra = np.array(
            [fourier.otf(k / np.linalg.norm(k), (self._side,) * 2) for k in soft]
        )

    def _aligned(self, kernels: Array) -> Array:
        """Each streak, moved to where it fits its kernel best."""
        square, size = (self._side,) * 2, kernels.shape[1]
        down, across = _peaks(
            fourier.inverse(fourier.transform(kernels, square) * self._spectra.conj(), square)
        )
        turns = (
            np.outer(down, fft.fftfreq(self._side))[..., None]
            + np.outer(across, fft.rfftfreq(self._side))[:, None]
        )
        moved = self._spectra * np.exp(-2j * np.pi * turns.astype(np.float32))
        return fourier.inverse(moved, square)[:, :size, :size]

    def _compared(self, path: Array) -> tuple[Array, Array]:
        kernels, pullback = drawn(path, self._levers, self._reach, self._softness)
        streaks = self._aligned(kernels)
        lengths = np.linalg.norm(kernels, axis=(1, 2), keepdims=True) + 1e-9
        cosines = (streaks * kernels).sum((1, 2), keepdims=True) / lengths
        by_kernels = (streaks - cosines * kernels / lengths) / lengths
        return cosines.ravel(), pullback(_CHOOSINESS * cosines ** (_CHOOSINESS - 1) * by_kernels)

    def cost(self, path: Array) -> tuple[float, Array]:
        cosines, slope = self._compared(path)
        return -float(np.mean(cosines**_CHOOSINESS)), -slope / len(cosines)

    def witnesses(self, path: Array) -> int:
        return int(np.sum(self._compared(path)[0] > _ALIKE))


def traced(streaks: list[Streak], first: Psf) -> tuple[Array, float] | None:
    """A path and a perspective that draw several of the streaks, starting from one of them."""
    streaks = [s for s in streaks if 1 / _SIZES < max(s.kernel.shape) / max(first.shape) < _SIZES]
    if len(streaks) < _WITNESSES:
        return None
    path = threaded(first[None])
    for width in _SMOOTHING * np.ptp(path, axis=0).max():
        path = improved(path, _Streaks(streaks, _PERSPECTIVES[1], width).cost, _STIFFNESS)
    views = [_Streaks(streaks, perspective, 0) for perspective in _PERSPECTIVES]
    view = min(views, key=lambda view: view.cost(path)[0])
    path = improved(path, view.cost, _STIFFNESS)
    return (path, view.perspective) if view.witnesses(path) >= _WITNESSES else None
