"""The camera's path from light streaks, each of which is its kernel at one place in the frame."""

import numpy as np
from scipy import fft, ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import poses
from redcli.estimation.blind.path_fitting import TrajectoryRenderer, improved
from redcli.estimation.blind.ridges import threaded
from redcli.estimation.streaks import Streak
from redcli.operators import fourier

_SIZES = 1.6  # A streak that is longer or shorter than another by more has another cause.
_SMOOTHING = 1 / 30  # Of a streak's length. Smoothed, it pulls from further.
_STARTS = 3  # One streak alone may be a tangle of two.
_MATCH_EXPONENT = 6  # A power of the match, so that tangles and moving lights count for little.
_STIFFNESS = 3e-4
_ALIKE, _SUPPORT = 0.9, 3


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


def _width(streak: Psf) -> float:
    """The deviation across a streak, which its lamp's size and the lens both add to."""
    slopes = fourier.gradient(np.pad(streak, 1))
    return float(np.linalg.norm(streak) / np.linalg.norm(slopes) / 2**0.5)


class _Streaks:
    """Smoothed by `width` pixels."""

    def __init__(self, streaks: list[Streak], width: float) -> None:
        levers = poses.levers(np.array([streak.place for streak in streaks]))
        reach = max(max(streak.kernel.shape) for streak in streaks) // 2 + 6
        self._renderer = TrajectoryRenderer(
            levers, reach, np.hypot(width, [_width(s.kernel) for s in streaks])
        )
        self._side = fft.next_fast_len(2 * reach + 1, True)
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

    def _compared(self, kernels: Array) -> tuple[Array, Array]:
        """Each kernel's cosine with its streak, and the derivative of that."""
        streaks = self._aligned(kernels)
        lengths = np.linalg.norm(kernels, axis=(1, 2), keepdims=True) + 1e-9
        cosines = (streaks * kernels).sum((1, 2), keepdims=True) / lengths
        return cosines, (streaks - cosines * kernels / lengths) / lengths

    def _misfit(self, kernels: Array) -> tuple[float, Array]:
        cosines, slopes = self._compared(kernels)
        slopes *= _MATCH_EXPONENT * cosines ** (_MATCH_EXPONENT - 1) / len(cosines)
        return -float(np.mean(cosines**_MATCH_EXPONENT)), -slopes

    def cost(self, path: Array) -> float:
        return self._misfit(self._renderer.kernels(path))[0]

    def fitted(self, path: Array) -> Array:
        return improved(path, self._renderer, self._misfit, _STIFFNESS)

    def support(self, path: Array) -> int:
        return int(np.sum(self._compared(self._renderer.kernels(path))[0] > _ALIKE))


def fit_to_streaks(streaks: list[Streak], like: Psf) -> Array | None:
    """A path that draws several streaks about as long as `like`."""
    length = max(like.shape)
    streaks = [s for s in streaks if 1 / _SIZES < max(s.kernel.shape) / length < _SIZES]
    if len(streaks) < _SUPPORT:
        return None
    rough, fine = (_Streaks(streaks, width) for width in (_SMOOTHING * length, 0))
    paths = (rough.fitted(threaded(streak.kernel)) for streak in streaks[:_STARTS])
    path = fine.fitted(min(paths, key=fine.cost))
    return path if fine.support(path) >= _SUPPORT else None
