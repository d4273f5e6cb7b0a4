"""The coarse-to-fine search for a free-form kernel and its size."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Image
from redcli.blind import kernels
from redcli.blind.edges import fit_to_edges
from redcli.blind.likelihood import Fit, Likelihood
from redcli.blind.pyramid import Level, Pyramid

_ZOOM = 2**0.5
_COARSEST_SIDE = 32
_COARSEST_SCALE = 32
_LARGEST_KERNEL = 91  # A larger one is found on a shrunken picture, and enlarged.
_MARGIN = 2
_STEPS = 25
_FIRST_EDGE_COST = 4e-3
_LAST_EDGE_COST = 4e-4


@dataclass(frozen=True)
class Found:
    level: Level
    likelihood: Likelihood
    fits: list[Fit]
    """The best first."""


def search(pyramid: Pyramid) -> Found:
    coarsest = min(max(min(pyramid.shape) / _COARSEST_SIDE, 1), _COARSEST_SCALE)
    depth = int(2 * np.log2(coarsest))
    by_edges = np.pad(np.outer([1, 4, 1], [1, 4, 1]) / np.float32(36), 2).astype(np.float32)
    starts: list[Image] = [by_edges]
    for index in range(depth + 1):
        scale = 2 ** ((depth - index) / 2)
        side = max(max(kernel.shape) for kernel in (by_edges, *starts))
        level = pyramid.level(scale, side)
        edge_cost = max(_FIRST_EDGE_COST * 0.66**index, _LAST_EDGE_COST)
        by_edges = fit_to_edges(level, by_edges, edge_cost)
        likelihood = Likelihood(level, side)
        fits = [likelihood.fit_free_form(start, _STEPS) for start in (by_edges, *starts)]
        fits.sort(key=lambda fit: fit.cost)
        limit = min(int(0.4 * min(pyramid.shape) / scale * _ZOOM), 2 * _LARGEST_KERNEL)
        by_edges = kernels.reframed(by_edges, _ZOOM, _MARGIN, min(limit, _LARGEST_KERNEL))
        starts = [kernels.reframed(fits[0].kernel, _ZOOM, _MARGIN, limit)]
        if max(starts[0].shape) > _LARGEST_KERNEL:
            break
    return Found(level, likelihood, fits)
