"""Offsets that a sensor or a scanner adds to whole rows or columns."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from redcli.arrays import Array, Image, Mask, Planes, Region
from redcli.fidelity.srgb import OPPONENT, mixed

_RUN = 8  # Pixels of a row that are averaged. The median over runs then leaves out the scene.
_LEAST_RUNS, _LEAST_ROWS = 6, 32
_CHANCE_RUNS = 25  # So few may well share a texture's streaks, which doubles the doubt.
_MAD = 0.6745
_TREND = 31  # Rows. What changes more slowly is the scene.
_LEAST_DOUBT = 0.01  # Of the stripes' variance. With less, the scene's shading is removed too.
_MOST_EDGES = 0.1  # Of the rows.
_MOST = 0.05  # Of the contrast. Stripes stronger than this and than the noise are drawn.


@dataclass(frozen=True, eq=False)
class Stripes:
    """The offset of each row and of each column, as (lines, channels)."""

    rows: Array
    columns: Array

    def at(self, region: Region | tuple[Array, Array]) -> Image:
        """As (rows, columns, channels). A region may run past the edges of a periodic picture."""
        down = self.rows.take(np.r_[region[0]], 0, mode="wrap")
        return np.asarray(down[:, None] + self.columns.take(np.r_[region[1]], 0, mode="wrap"))

    @property
    def deviations(self) -> tuple[float, float]:
        return float(self.rows.std()), float(self.columns.std())


def _deviation(values: Array) -> float:
    return float(np.median(np.abs(values))) / _MAD


def _offsets(plane: Array, valid: Mask, least: float) -> Array:
    rows, runs = len(plane), plane.shape[1] // _RUN
    steps = np.where(valid[1:] & valid[:-1], np.diff(plane, axis=0), np.nan)[:, : runs * _RUN]
    noise = _deviation(np.nan_to_num(np.diff(steps[::4]))) / 2
    steps = np.sort(steps.reshape(rows - 1, runs, _RUN).mean(2), 1)
    counts = np.isfinite(steps).sum(1)
    ranks = (np.maximum(counts - 1, 0)[:, None] * (0.25, 0.5, 0.75)).round().astype(int)
    low, step, high = np.nan_to_num(np.take_along_axis(steps, ranks, 1)).T
    doubt = np.where(counts < _LEAST_RUNS, 1, (high - low) ** 2 / np.maximum(counts, 1))
    step -= ndimage.uniform_filter1d(step.clip(*3 * _deviation(step) * np.array([-1, 1])), _TREND)
    # A stripe steps up and down again, so two steps are no larger than one. A scene's add up.
    variance = (_deviation(np.diff(step)) ** 2 - _deviation(step[1:] + step[:-1]) ** 2) / 4
    chance = (1 + (_CHANCE_RUNS / runs) ** 2) * np.median(doubt)
    sure = variance > max(chance, _deviation(step) ** 2 / 4, least**2)
    edges = np.maximum(step**2 - 25 * variance, 0)  # No stripe could make such a step.
    if not sure or np.mean(edges > 0) > _MOST_EDGES or variance > max(_MOST, 2 * noise) ** 2:
        return np.zeros(rows)
    # The Wiener estimate of the offsets, from their steps.
    weight = np.pad(variance / (doubt + _LEAST_DOUBT * variance + edges), 1)
    bands = np.array([-weight[:-1], 1 + weight[:-1] + weight[1:]])
    return np.asarray(linalg.solveh_banded(bands, -np.diff(weight * np.pad(step, 1))))


def row_offsets(planes: Planes, valid: Mask, least: float) -> Array:
    """(rows, channels), for planes of contrast 1. Stripes fainter than `least` give zeros."""
    if planes.shape[1] < _LEAST_ROWS or planes.shape[2] < _RUN * _LEAST_RUNS:
        return np.zeros((planes.shape[1], len(planes)))
    least *= len(planes) ** 0.5  # A stripe in one opponent plane is spread over all channels.
    basis = OPPONENT if len(planes) == 3 else np.ones((1, 1), np.float32)
    return np.asarray(
        np.stack([_offsets(p, valid, least) for p in mixed(basis, planes)], 1) @ basis
    )
