"""A picture's values between its pixels, by Lanczos's kernel, and the poses that ask for them."""

import numpy as np

from redcli.arrays import Array, Mask, Planes, Region
from redcli.compiled import compiled
from redcli.operators.resampling import lanczos

Pose = Array
"""A homography, 3×3, from (row, col, 1) in the first frame to the same point in another."""

_TAPS, _PHASES = 6, 128
_KERNELS = np.array(
    [lanczos(np.arange(-2, 4) - phase / _PHASES) for phase in range(_PHASES)], np.float32
)


@compiled
def _gather(planes: Planes, places: Array, kernels: Array, values: Array) -> None:
    for at in range(places.shape[1]):
        down, across = (
            round(float(places[0, at]) * _PHASES),
            round(float(places[1, at]) * _PHASES),
        )
        top, left = np.uintp(down // _PHASES), np.uintp(across // _PHASES)
        for channel in range(len(planes)):
            total = np.float32(0)
            for row in range(_TAPS):
                line = np.float32(0)
                for col in range(_TAPS):
                    pixel = planes[channel, top + np.uintp(row), left + np.uintp(col)]
                    line += kernels[across % _PHASES, col] * pixel
                total += kernels[down % _PHASES, row] * line
            values[channel, at] = total


@compiled
def _scatter(planes: Planes, places: Array, kernels: Array, values: Array) -> None:
    for at in range(places.shape[1]):
        down, across = (
            round(float(places[0, at]) * _PHASES),
            round(float(places[1, at]) * _PHASES),
        )
        top, left = np.uintp(down // _PHASES), np.uintp(across // _PHASES)
        for channel in range(len(planes)):
            for row in range(_TAPS):
                line = kernels[down % _PHASES, row] * values[channel, at]
                for col in range(_TAPS):
                    share = kernels[across % _PHASES, col] * line
                    planes[channel, top + np.uintp(row), left + np.uintp(col)] += share


def _within(places: Array, size: tuple[int, ...]) -> Array:
    """Flat, and for planes with a margin of 3. The loops do not check their bounds."""
    most = np.array(size, np.float32)[:, None] - 0.5
    flat = places.reshape(2, -1).astype(np.float32)
    return np.asarray(np.fmin(np.fmax(flat, -0.5, out=flat), most, out=flat) + 1)


def sampled(planes: Planes, places: Array) -> Array:
    """The values at `places`, which is (2, ...): rows, then columns. The edges go on outwards."""
    padded = np.pad(planes.astype(np.float32, copy=False), ((0, 0), (3, 3), (3, 3)), "edge")
    values = np.empty((len(planes), places[0].size), np.float32)
    _gather(np.ascontiguousarray(padded), _within(places, planes.shape[1:]), _KERNELS, values)
    return values.reshape(-1, *places.shape[1:])


def spread(values: Array, places: Array, size: tuple[int, ...]) -> Planes:
    """The adjoint of `sampled`, for places that are at least 3 pixels inside planes of `size`."""
    padded = np.zeros((len(values), size[0] + 6, size[1] + 6), np.float32)
    flat = np.ascontiguousarray(values.reshape(len(values), -1), np.float32)
    _scatter(padded, _within(places, size), _KERNELS, flat)
    return padded[:, 3:-3, 3:-3]


def moved(pose: Pose, rows: Array, cols: Array) -> Array:
    """Where a pose puts these points, as (2, ...)."""
    down, across, depth = (a * rows + (b * cols + c) for a, b, c in pose.tolist())
    return np.stack([down / depth, across / depth])


def places_of(pose: Pose, region: Region) -> Array:
    rows, cols = (np.arange(side.start, side.stop, dtype=np.float32) for side in region)
    return moved(pose, rows[:, None], cols)


def inside(places: Array, size: tuple[int, ...], margin: float = 0.0) -> Mask:
    down, across = (
        np.abs(at - (side - 1) / 2) <= side / 2 - margin
        for at, side in zip(places, size, strict=True)
    )
    return np.asarray(down & across)
