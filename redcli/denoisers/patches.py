"""Cutting a picture into overlapping 8×8 patches, and averaging estimates of them back."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from redcli.arrays import Image
from redcli.compiled import compiled
from redcli.threads import in_order

SIDE = 8
AREA = SIDE * SIDE

Window = tuple[slice, slice]


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # Its BLAS must be loaded before it can be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def single_threaded_blas() -> Any:
    """A context in which our threads are the only ones, and sums have one order."""
    return _libraries().limit(limits=1, user_api="blas")


def patches_of(image: Image, stride: int = 1) -> Image:
    """(rows, cols, 64), by the position of each patch's corner."""
    view = sliding_window_view(image, (SIDE, SIDE))[::stride, ::stride]
    return np.array(view, order="C").reshape(*view.shape[:2], AREA)


@compiled
def overlap_add(patches: Image, stride: int) -> Image:
    """The transpose of `patches_of`."""
    rows, cols = patches.shape[:2]
    total = np.zeros(((rows - 1) * stride + SIDE, (cols - 1) * stride + SIDE), np.float32)
    for row in range(rows):
        for col in range(cols):
            patch = patches[row, col]
            for down in range(SIDE):
                line = total[row * stride + down, col * stride :]
                for across in range(SIDE):
                    line[across] += patch[down * SIDE + across]
    return total


def tiles(shape: tuple[int, ...], corners: int) -> list[Window]:
    """Windows that share out all patches, `corners` × `corners` to each."""
    down, across = (
        [
            slice(start, min(start + corners + SIDE - 1, length))
            for start in range(0, length - SIDE + 1, corners)
        ]
        for length in shape
    )
    return list(product(down, across))


def average_patches(
    image: Image, estimate: Callable[[Image], Image], stride: int = 1, phase: tuple = (0, 0)
) -> Image:
    """Replace each mean-free patch, a row of `estimate`'s argument, and average the overlaps.

    The picture is mirrored so that every pixel lies in as many patches. `stride` divides 8, and
    `phase` moves the grid.
    """
    before = [SIDE - stride + offset for offset in phase]
    padded = np.pad(image, [(margin, SIDE - 1) for margin in before], "symmetric")

    def work(window: Window) -> Image:
        patches = patches_of(padded[window], stride)
        means = patches.mean(-1, keepdims=True)
        clean = estimate((patches - means).reshape(-1, AREA)).reshape(patches.shape)
        return np.asarray(overlap_add(clean + means, stride))

    windows, total = tiles(padded.shape, 48 * stride), np.zeros_like(padded)
    with single_threaded_blas():
        for window, part in zip(windows, in_order(work, windows), strict=True):
            total[window][: part.shape[0], : part.shape[1]] += part
    return total[before[0] :, before[1] :][: len(image), : image.shape[1]] * stride**2 / AREA
