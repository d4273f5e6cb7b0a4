"""Block matching and 3-D filtering (Dabov, Foi, Katkovnik and Egiazarian, 2007).

Similar patches are stacked and shrunk together: first by a hard threshold, then by the Wiener
filter that the first result gives. Distances and thresholds are in units of sigma.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from redcli.arrays import Image
from redcli.denoisers.bm3d_loops import filter_groups
from redcli.denoisers.contract import engine, standardised, unstandardised
from redcli.denoisers.patches import (
    AREA,
    SIDE,
    Window,
    overlap_add,
    patches_of,
    single_threaded_blas,
    tiles,
)
from redcli.threads import in_order

STEP = 3  # Between reference patches. Less is a little better, and much slower.
SEARCH_RADIUS = 16  # Pixels each way. Further finds better matches, and is slower.
_TILE = 48 * STEP  # One thread's work. Larger wastes less on overlap, and takes more memory.
_TAPER = np.outer(np.kaiser(SIDE, 2), np.kaiser(SIDE, 2)).astype(np.float32).ravel()


@dataclass(frozen=True)
class Stage:
    transform: Image
    """Applied to a patch's rows and columns. Its first row is constant and all have norm 1."""
    group_size: int
    match_limit: float
    """The largest mean squared difference between patches of one group."""
    threshold: float


def _spline_wavelet() -> Image:
    """The full periodic bior1.5 transform of 8 samples."""
    low, high = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3]), np.array([1, -1])
    coarse, details = np.eye(SIDE), []
    while len(coarse) > 1:
        starts = np.arange(0, len(coarse), 2)[:, None]
        details.append(high @ coarse[starts + np.arange(2)])
        coarse = low @ coarse[(starts + np.arange(-4, 6)) % len(coarse)]
    rows = np.concatenate([coarse, *details[::-1]])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


HARD = Stage(_spline_wavelet(), group_size=16, match_limit=40.0, threshold=2.7)
WIENER = Stage(fft.dct(np.eye(SIDE), axis=0, norm="ortho"), 32, match_limit=4.0, threshold=0.0)


def _references(own: slice, searched: slice, length: int) -> Image:
    """Corners of the reference patches along one axis: every third, and the picture's last."""
    corners = np.arange(own.start, own.stop - SIDE + 1, STEP)
    if own.stop == length:
        corners = np.union1d(corners, [length - SIDE])
    return np.asarray(corners - searched.start, np.int64)


def _run(stage: Stage, noisy: Image, guide: Image) -> Image:
    transform = np.kron(stage.transform, stage.transform)
    forward, inverse = transform.T.astype(np.float32), np.linalg.inv(transform).T.astype(np.float32)

    def work(tile: Window) -> tuple[tuple[slice, ...], Image, Image]:
        window = tuple(slice(max(s.start - SEARCH_RADIUS, 0), s.stop + SEARCH_RADIUS) for s in tile)
        patches, local = patches_of(noisy[window]), np.ascontiguousarray(guide[window])
        spectra = patches.reshape(-1, AREA) @ forward
        pilot = spectra if stage.threshold else patches_of(local).reshape(-1, AREA) @ forward
        rows, cols = map(_references, tile, window, noisy.shape)
        settings = SEARCH_RADIUS, stage.group_size, stage.match_limit, stage.threshold
        sums, weights = filter_groups(local, spectra, pilot, rows, cols, *settings)
        estimates = (sums @ (inverse * _TAPER)).reshape(patches.shape)
        tapers = np.outer(weights, _TAPER).reshape(patches.shape)
        return window, overlap_add(estimates, 1), overlap_add(tapers, 1)

    total, weight = np.zeros_like(noisy), np.zeros_like(noisy)
    for window, part, part_weight in in_order(work, tiles(noisy.shape, _TILE)):
        total[window] += part
        weight[window] += part_weight
    return total / weight


def _padded(image: Image) -> Image:
    return np.pad(image, [(0, max(SIDE - length, 0)) for length in image.shape], "symmetric")


@engine
def denoise(image: Image, sigma: float) -> Image:
    rows, cols = image.shape
    noisy = standardised(image, sigma)
    padded = _padded(noisy)
    with single_threaded_blas():
        clean = _run(WIENER, padded, guide=_run(HARD, padded, guide=padded))
    return unstandardised(image, sigma, noisy, clean[:rows, :cols])
