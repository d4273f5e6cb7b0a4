"""From the search's kernels to one answer: sharp, a simple shape, or free-form."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Denoiser, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.families import DISK, GAUSSIAN, MOTION, Family
from redcli.estimation.blind.likelihood import CHANCE, Fit
from redcli.estimation.blind.pyramid import Level
from redcli.estimation.blind.refine import refined
from redcli.estimation.blind.search import LONG, Found
from redcli.estimation.blind.sparse_coding import CLEAR_GAIN, WINDOW, SparseCoder
from redcli.operators.psf import covariance
from redcli.threads import in_order

_CONVINCING = 0.25  # Nats a pixel gained over no blur.
SHARP_SPREAD = 0.75  # Pixels. A narrower kernel is what any sharp picture has.
_LEAST_SPREAD = 0.95  # Of a shape that nobody asked for.
_GAIN_PER_PEAK = 0.22  # A sharp scene's texture looks like a spike with a halo, and gains a little.
_WIDEST_HALO = 20  # Pixels. A longer trail is a shake's, however faint.
# Sizes to start a fit from. More avoid local minima, and cost time.
_NEARBY = (0.8, 0.9, 1.0, 1.1, 1.25)
_FAR_AND_WIDE = tuple(np.geomspace(0.3, 3, 25))


@dataclass(frozen=True)
class Choice:
    psf: Psf
    description: str
    confidence: float


SHARP = Choice(kernels.point(), "none", 1.0)


def _coder(level: Level, *rivals: Psf) -> SparseCoder:
    room = max(max(kernel.shape) for kernel in rivals) + 8
    return SparseCoder(level.tiles, level.usable < 0.5, WINDOW, room)


def better_of(found: Found, rival: Found | None) -> Found:
    """Two searches' kernels, by the sparse score on the coarser of their levels."""
    if rival is None:
        return found
    level = max(found.level, rival.level, key=lambda level: level.scale)
    both = [kernels.shrunk(f.by_edges, level.scale / f.level.scale) for f in (found, rival)]
    own, other = in_order(_coder(level, *both).cost, both)
    return rival if other < (1 - CLEAR_GAIN) * own else found


def best_of_family(found: Found, name: str) -> Choice:
    family = {"gaussian": GAUSSIAN, "disk": DISK}[name]
    fit = family.fit_near(found.likelihood, found.by_edges, _FAR_AND_WIDE)
    shortfall = fit.cost - found.likelihood.cost(found.by_likelihood)
    choice = _shaped(found, family, fit, agreement=_ramp(shortfall, 0.15, CHANCE))
    return SHARP if kernels.spread(choice.psf) < SHARP_SPREAD else choice


def best_of_all(found: Found, denoiser: Denoiser | None) -> Choice:
    likelihood, kernel = found.likelihood, found.by_edges
    cost = likelihood.cost(found.by_likelihood)
    narrow, wide = np.linalg.eigvalsh(covariance(kernel))
    families = (GAUSSIAN, DISK) if wide < 2.5 * narrow else (MOTION,)
    fits = [(family, family.fit_near(likelihood, kernel, _NEARBY)) for family in families]
    # A softened disk can pass for a Gaussian.
    family, fit = min(fits, key=lambda pair: pair[1].cost + CHANCE * (pair[0] is DISK))
    if fit.cost < cost + CHANCE:
        choice = _shaped(found, family, fit, agreement=1.0)
        if kernels.spread(choice.psf) >= _LEAST_SPREAD:
            return choice
    return _free_form(found, cost, denoiser)


def _shaped(found: Found, family: Family, fit: Fit, agreement: float) -> Choice:
    scale = found.level.scale
    description = family.describe(family.enlarged(fit.parameters, scale)[:-1])
    confidence = agreement * _evidence(found, fit.cost)
    return Choice(family.psf(fit.parameters, scale), description, confidence)


def _free_form(found: Found, cost: float, denoiser: Denoiser | None) -> Choice:
    level, kernel = found.level, found.by_edges
    agreement = _ramp(kernels.resemblance(found.by_likelihood, kernel), 0.87, 0.995)
    confidence = agreement * _evidence(found, cost)
    coder = _coder(level, kernel)
    length = level.scale * kernels.extent(kernel)
    least_gain = max(CLEAR_GAIN, _GAIN_PER_PEAK * kernel.max())
    if length < _WIDEST_HALO and coder.gain(kernel) < least_gain:
        return SHARP
    # Edges lose faint tails, the likelihood adds haze, a denoiser thins: so take a mean.
    opinions = [kernel, kernel, found.by_likelihood]
    if denoiser is not None:
        opinions += 2 * [refined(level, kernel, denoiser, found.support)]
    mean = np.mean(opinions, axis=0)
    # A long trail is so faint that all three put too much light where the camera paused.
    if length > LONG:
        mean = kernels.reweighted(mean, coder.polished(kernel))
    return Choice(kernels.centred(mean, level.scale), "free-form", confidence)


def _evidence(found: Found, cost: float) -> float:
    return _ramp(found.likelihood.cost(kernels.point()) - cost, 0, _CONVINCING)


def _ramp(value: float, none: float, full: float) -> float:
    return float(np.clip((value - none) / (full - none), 0, 1))
