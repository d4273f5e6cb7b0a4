"""The coarse-to-fine search for a free-form kernel and its size.

At each scale the likelihood proposes a shape, which it can find even in texture, and the edges
correct its weights. The kernel's frame is its support and a small margin, so it grows only as far
as the picture asks. A long shake spreads its light so thinly that at fine scales it would pass for
haze, so from there on it keeps the outline that the coarser ones found.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from redcli import progress
from redcli.arrays import Mask, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.arcs import arcs_like
from redcli.estimation.blind.edges import fit_to_edges
from redcli.estimation.blind.likelihood import CHANCE, Fit, Likelihood
from redcli.estimation.blind.pyramid import Level, Pyramid
from redcli.threads import alongside, in_order

SMALLEST_SIDE = 32  # Starting smaller finds longer blurs, from fewer edges.
_COARSEST_SCALE = 32
_ZOOM = 2**0.5  # Between scales. Smaller steps lose the kernel less often, and take longer.
# A longer or fatter kernel is found on a shrunken picture, and enlarged.
_LARGEST_KERNEL = 101
_LARGEST_AREA = 400
LONG = 40  # Pixels at one scale, from which a kernel keeps its outline.
_LARGEST_SHARE = 0.4  # Of the picture's shorter side.
_MARGIN = 2  # Room for the kernel to grow. More also lets haze in.
_STEPS = 25  # Of the optimiser at each scale. More are better, and slower.
_WIDE_MARGIN = 4
_HAZE = 0.3  # The mass that seeds the wider frame.
_CHEAP_PIXELS = 70_000  # On larger levels the two challenges would triple the time.
_SHORTEST_ARC, _ARCS = 14, 2  # Pixels at one scale; and how many arcs are fitted in full.


@dataclass(frozen=True)
class Found:
    """The finest level that was reached, and two opinions on its kernel."""

    level: Level
    likelihood: Likelihood
    by_likelihood: Psf
    by_edges: Psf
    support: Mask | None = None
    """The outline that a long kernel keeps to."""


def search(pyramid: Pyramid) -> Found:
    side = min(pyramid.shape)
    depth = int(2 * np.log2(min(side / SMALLEST_SIDE, _COARSEST_SCALE)))
    kernel = kernels.normalised(np.pad(np.outer([1, 4, 1], [1, 4, 1]), 2))
    for remaining in range(depth, -1, -1):
        progress.step_done()
        level = pyramid.level(2 ** (remaining / 2), max(kernel.shape))
        likelihood = Likelihood(level, max(kernel.shape))
        cheap, length = level.tiles.size < _CHEAP_PIXELS, kernels.extent(kernel)
        if remaining and cheap:
            best = _challenged(level, likelihood, kernel)
        else:
            best = likelihood.fit_free_form(kernel, _STEPS)
        if remaining > 2 and _SHORTEST_ARC <= length < (np.inf if cheap else _ZOOM * _SHORTEST_ARC):
            best = against_arcs(likelihood, best)
        corrected = fit_to_edges(level, best.kernel)
        limit = int(_LARGEST_SHARE * side / level.scale * _ZOOM)
        kernel = kernels.reframed(corrected, _ZOOM, _MARGIN, limit)
        if 1 / np.vdot(kernel, kernel) > _LARGEST_AREA:
            break
        if remaining and kernels.extent(corrected) > LONG:
            return _within_its_outline(pyramid, level, corrected)
    return Found(level, likelihood, kernels.cleaned(best.kernel), corrected)


def _within_its_outline(pyramid: Pyramid, level: Level, kernel: Psf) -> Found:
    support = None
    while level.scale > 1 and _ZOOM * kernels.extent(kernel) <= _LARGEST_KERNEL:
        progress.step_done()
        kernel, support = kernels.traced(kernel, _ZOOM)
        level = pyramid.level(2 ** (round(2 * np.log2(level.scale) - 1) / 2), max(kernel.shape))
        kernel = fit_to_edges(level, kernel, support)
    return Found(level, Likelihood(level, max(kernel.shape)), kernel, kernel, support)


def against_arcs(likelihood: Likelihood, best: Fit) -> Fit:
    """A curved shake is easily taken for its autocorrelation: a spike between two strokes."""
    starts = sorted(arcs_like(kernels.cleaned(best.kernel)), key=likelihood.rough_cost)[:_ARCS]
    return _against(likelihood, best, starts)


def _against(likelihood: Likelihood, best: Fit, starts: list[Psf]) -> Fit:
    """`best`, unless the fit from one of these starts is clearly better."""
    rival = min(in_order(partial(likelihood.fit_free_form, steps=_STEPS), starts), key=_cost)
    return rival if rival.cost < best.cost - CHANCE else best


def _cost(fit: Fit) -> float:
    return fit.cost


def _with_more_room(level: Level, likelihood: Likelihood, start: Psf) -> Fit:
    """For a faint stroke that was lost."""
    limit = int(_LARGEST_SHARE * min(level.tiles.shape[1:]))
    wide = kernels.reframed(start, 1, _WIDE_MARGIN, limit)
    wide = fit_to_edges(level, kernels.normalised(wide + _HAZE / wide.size))
    return likelihood.fit_free_form(wide, _STEPS)


def _challenged(level: Level, likelihood: Likelihood, start: Psf) -> Fit:
    """The fit from `start`, unless one of two ways out of a wrong turn leads to a better."""
    with alongside(partial(_with_more_room, level, likelihood, start)) as wide:
        best = min(likelihood.fit_free_form(start, _STEPS), wide(), key=_cost)
    return _against(likelihood, best, [best.kernel[::-1, ::-1]])  # It has the same spectrum.
