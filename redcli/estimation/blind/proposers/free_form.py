"""A kernel of any shape, found from coarse to fine.

At each scale the likelihood proposes a shape, which it can find even in texture, and the edges
correct its weights. The kernel's frame is its support and a small margin, so it grows only as far
as the picture asks. A long shake spreads its light so thinly that at fine scales it would pass for
haze, so from there on it keeps the outline that the coarser ones found.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from redcli import progress
from redcli.arrays import Mask, Psf
from redcli.estimation.blind import kernels, poses
from redcli.estimation.blind.edges import fit_to_edges
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.likelihood import CHANCE, Fit, Likelihood, level_for
from redcli.estimation.blind.refine import refined
from redcli.estimation.blind.score import WINDOW, SparseCoder
from redcli.estimation.pyramid import Level, Pyramid
from redcli.operators.psf import covariance

_SMALLEST_SIDE, _COARSEST = 32, 32  # Pixels, and a scale.
_SMALL = 70_000  # Pixels. On more, further starts would triple the time.
_ZOOM = 2**0.5  # Between scales. Smaller steps lose the kernel less often, and take longer.
# A longer or fatter kernel is found on a shrunken picture, and enlarged.
_LARGEST_KERNEL, _LARGEST_AREA = 101, 400
_LONG = 40  # Pixels at one scale, from which a kernel keeps its outline.
_LARGEST_SHARE = 0.4  # Of the picture's shorter side.
_MARGIN = 2  # Room for the kernel to grow. More also lets haze in.
_STEPS = 25  # Of the optimiser at each scale. More are better, and slower.
_HAZE = 0.3  # The mass that seeds a wider frame.
_SPREADS = (2.5, 3.9, 6)  # At which random paths are starts: from, up to, and on a small picture.
_PATHS, _SIZES = 90, (0.7, 0.85, 1.05)  # A kernel taken for its autocorrelation is too wide.


def _random_paths(kernel: Psf) -> list[Psf]:
    """Smooth shakes with about the spread and the direction of `kernel`."""
    rng, orders = np.random.default_rng(0), np.arange(1, 5)[:, None]
    shape = _PATHS, 2, len(orders), 1
    heights = rng.normal(size=shape) / orders**1.5
    lines = (heights * np.sin(np.pi * (orders * poses.TICKS + 2 * rng.random(shape)))).sum(2)
    paths = (1, 1j) @ (lines - lines.mean(2, keepdims=True))
    paths *= np.exp(-0.5j * np.angle((paths**2).mean(1, keepdims=True)))
    down, across = np.linalg.eigh(covariance(kernel))[1][:, -1] * kernels.spread(kernel)
    paths *= ((across + 1j * down) * np.resize(_SIZES, _PATHS) / paths.real.std(1))[:, None]
    drawn = (poses.psfs(np.c_[0 * z.real, z.imag, z.real], np.zeros((1, 2)))[0] for z in paths)
    return [kernels.normalised(ndimage.gaussian_filter(each, 0.5).clip(0)) for each in drawn]


def _fit(level: Level, kernel: Psf) -> Fit:
    """The likelihood has many minima, so a small picture is fitted from several starts."""
    likelihood, limit = Likelihood(level, max(kernel.shape)), min(level.tiles.shape[1:]) * 2 // 5
    fit = partial(likelihood.fit_free_form, steps=_STEPS)
    best, small = fit(kernel), level.tiles.size < _SMALL and level.scale > 1
    starts = []
    if small:  # A faint stroke may have been lost, and turned round a kernel has the same spectrum.
        wide = kernels.reframed(kernel, 1, 2 * _MARGIN, limit)
        wide = fit_to_edges(level, kernels.normalised(wide + _HAZE / wide.size))
        best = min(best, fit(wide), key=lambda each: each.cost)
        starts.append(best.kernel[::-1, ::-1])
    found = kernels.cleaned(best.kernel)
    if level.scale > 1 and _SPREADS[0] < kernels.spread(found) < _SPREADS[1 + small]:
        starts += sorted(_random_paths(found), key=likelihood.rough_cost)[:2]
    return min([best, *map(fit, starts)], key=lambda each: each.cost + CHANCE * (each is not best))


def propose(pyramid: Pyramid) -> list[Hypothesis]:
    side = min(pyramid.size)
    kernel = kernels.normalised(np.pad(np.outer([1, 4, 1], [1, 4, 1]), 2))
    for remaining in range(int(2 * np.log2(min(side / _SMALLEST_SIDE, _COARSEST))), -1, -1):
        progress.step_done()
        level = level_for(pyramid, 2 ** (remaining / 2), max(kernel.shape))
        best = _fit(level, kernel)
        found = fit_to_edges(level, best.kernel)
        limit = int(_LARGEST_SHARE * side / level.scale * _ZOOM)
        kernel = kernels.reframed(found, _ZOOM, _MARGIN, limit)
        if 1 / np.vdot(kernel, kernel) > _LARGEST_AREA or kernels.extent(found) > _LONG:
            break
    opinions: list[Psf] = [kernels.cleaned(best.kernel), found, found]
    support: Mask | None = None
    while level.scale > 1 and _LONG < kernels.extent(found) <= _LARGEST_KERNEL / _ZOOM:
        progress.step_done()
        found, support = kernels.traced(found, _ZOOM)
        remaining -= 1
        level = level_for(pyramid, 2 ** (remaining / 2), max(found.shape))
        opinions = 3 * [found := fit_to_edges(level, found, support)]
    # Edges lose faint tails, the likelihood adds haze, and a denoiser thins: so take a mean.
    opinions += 2 * [refined(level, found, support)]
    mean = np.mean(opinions, 0)
    # A long trail is so faint that all three put too much light where the camera paused.
    if level.scale * kernels.extent(found) > _LONG:
        coder = SparseCoder(level.tiles, level.usable < 0.5, WINDOW, max(found.shape) + 8)
        mean = kernels.reweighted(mean, coder.polished(found))
    psf = kernels.centred(mean, level.scale)
    return [Hypothesis("free-form", psf, 2, level.scale, linear=each) for each in (False, True)]
