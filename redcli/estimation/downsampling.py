"""The filter by which a picture was shrunk, chosen by the width of its sharpest straight edges.

A scene may be soft anywhere, but no edge can come out sharper than the filter lets it. As in the
slanted-edge test of a lens, each edge's width is that of the blurred step that fits it best.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from redcli.arrays import Array, Image


class Filter(NamedTuple):
    """Both sizes are deviations of a Gaussian, in the small picture's pixels."""

    widest_edge: float
    """It is chosen if the sharpest edges are no wider than this."""
    deviation: float | None = None


FILTERS = {
    "none": Filter(0.07),
    "narrow": Filter(0.14, 0.17),
    "bicubic": Filter(0.55),
    "soft": Filter(np.inf, 0.5),
}

_WIDTHS = np.array([0.05, 0.12, 0.18, 0.24, 0.3, 0.36, 0.43, 0.5, 0.6, 0.7, 0.85, 1, 1.2, 1.5])
_USUAL = 4  # The index of the width that bicubic gives a sharp scene.
_ROWS, _COLS = np.mgrid[-2:3, -2:3]
_DISK = _ROWS**2 + _COLS**2 < 8
_MOST_EDGES = 2000
_SHARPEST = 0.1  # The share of the edges that count as the sharpest.
_MISFIT = 0.05  # A patch counts e times less if the best step leaves this share of its variance.
_FULL_CONTRAST = 0.12  # A patch with a lower deviation counts for less.
_PRIOR_EDGES = 3.0  # So many of the usual width are added, which decide if there are few others.


def filter_spec(name: str, scale: float) -> str:
    """The filter as a PSF is given, in the large picture's pixels."""
    deviation = FILTERS[name].deviation
    return f"gaussian:{deviation * scale:.3g}" if deviation else name


def _normalised(patches: Array) -> Array:
    centred = patches - patches.mean(-1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-9), "f")


@cache
def _steps() -> Array:
    """For each width, straight edges at every angle and position within a pixel."""
    angles = np.linspace(0, np.pi, 48, endpoint=False)[:, None, None]
    across = np.cos(angles) * _COLS[_DISK] + np.sin(angles) * _ROWS[_DISK]
    distances = (across + np.linspace(-0.6, 0.6, 13)[:, None]).reshape(-1, _DISK.sum())
    return _normalised(special.ndtr(distances / _WIDTHS[:, None, None]))


def _strongest_edges(luma: Image) -> Array:
    slope = ndimage.gaussian_gradient_magnitude(luma, 0.7)
    crests = [slope >= ndimage.maximum_filter1d(slope, 3, axis) for axis in (0, 1)]
    strength = (slope * (crests[0] | crests[1]))[2:-2, 2:-2]
    count = min(_MOST_EDGES, strength.size // 20 + 1)
    chosen = np.unravel_index(np.argpartition(-strength, count - 1, None)[:count], strength.shape)
    return np.asarray(sliding_window_view(luma, _DISK.shape)[chosen][:, _DISK])


def edge_width(luma: Image) -> float:
    """That of the sharpest edges, in a picture whose contrast is about 1."""
    counts = _PRIOR_EDGES * (np.arange(len(_WIDTHS)) == _USUAL)
    if min(luma.shape) >= len(_DISK):
        patches = _strongest_edges(luma)
        shapes = _normalised(patches)
        misfits = np.array([1 - np.square(shapes @ steps.T).max(1) for steps in _steps()])
        least = misfits.min(0)
        likelihoods = special.softmax((least - misfits) / (0.15 * least + 3e-4), 0)
        weights = np.exp(-least / _MISFIT) * np.minimum(patches.std(1) / _FULL_CONTRAST, 1)
        counts = counts + likelihoods @ weights
    return float(np.interp(_SHARPEST, np.cumsum(counts) / counts.sum(), _WIDTHS))


def find_filter(luma: Image) -> str:
    width = edge_width(luma)
    return next(name for name, known in FILTERS.items() if width <= known.widest_edge)
