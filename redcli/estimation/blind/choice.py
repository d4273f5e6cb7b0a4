"""From the search's kernels to one answer: a simple shape or a free form, and what it is worth."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Denoiser, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.families import DISK, GAUSSIAN, MOTION, Family
from redcli.estimation.blind.likelihood import CHANCE, Fit
from redcli.estimation.blind.pyramid import Level
from redcli.estimation.blind.refine import refined
from redcli.estimation.blind.search import LONG, Found
from redcli.estimation.blind.sparse_coding import CLEAR_GAIN, WINDOW, SparseCoder, clearly_less
from redcli.operators.psf import covariance
from redcli.threads import in_order

_RESEMBLANCES = (0.87, 0.995)  # For no agreement, and for full.
# Sizes to start a fit from. More avoid local minima, and cost time.
_NEARBY = (0.8, 0.9, 1.0, 1.1, 1.25)
_FAR_AND_WIDE = tuple(np.geomspace(0.3, 3, 25))


@dataclass(frozen=True)
class Choice:
    psf: Psf
    description: str
    confidence: float
    """From 0 to 1."""


def coder_for(level: Level, *rivals: Psf) -> SparseCoder:
    room = max(max(kernel.shape) for kernel in rivals) + 8
    return SparseCoder(level.tiles, level.usable < 0.5, WINDOW, room)


def better_of(found: Found, rival: Found) -> Found:
    """Two searches' kernels, by the sparse score on the coarser of their levels."""
    level = max(found.level, rival.level, key=lambda level: level.scale)
    both = [kernels.shrunk(f.by_edges, level.scale / f.level.scale) for f in (found, rival)]
    own, other = in_order(coder_for(level, *both).cost, both)
    return rival if clearly_less(other, own) else found


def best_of_family(found: Found, coder: SparseCoder, name: str) -> Choice | None:
    """None if no such shape is clearly better than no blur."""
    family = {"gaussian": GAUSSIAN, "disk": DISK}[name]
    fit = family.fit_near(found.likelihood, found.by_edges, _FAR_AND_WIDE)
    gain, most = coder.gain(fit.kernel), coder.gain(found.by_edges)
    return _shaped(found, family, fit, min(gain / most, 1)) if gain >= CLEAR_GAIN else None


def best_of_all(found: Found, coder: SparseCoder, denoiser: Denoiser | None) -> Choice:
    """A simple shape if it explains the picture as well as the kernel does."""
    level, likelihood, kernel = found.level, found.likelihood, found.by_edges
    narrow, wide = np.linalg.eigvalsh(covariance(kernel))
    families = (GAUSSIAN, DISK) if wide < 2.5 * narrow else (MOTION,)
    fits = [(family, family.fit_near(likelihood, kernel, _NEARBY)) for family in families]
    # A softened disk can pass for a Gaussian.
    family, fit = min(fits, key=lambda pair: pair[1].cost + CHANCE * (pair[0] is DISK))
    if fit.cost < likelihood.cost(found.by_likelihood) + CHANCE:
        return _shaped(found, family, fit, 1.0)
    # Edges lose faint tails, the likelihood adds haze, a denoiser thins: so take a mean.
    opinions = [kernel, kernel, found.by_likelihood]
    if denoiser is not None:
        opinions += 2 * [refined(level, kernel, denoiser, found.support)]
    mean = np.mean(opinions, axis=0)
    # A long trail is so faint that all three put too much light where the camera paused.
    if level.scale * kernels.extent(kernel) > LONG:
        mean = kernels.reweighted(mean, coder.polished(kernel))
    # The two opinions differ on stripes, and on a mixture of blurs.
    agreement = np.interp(kernels.resemblance(found.by_likelihood, kernel), _RESEMBLANCES, (0, 1))
    return Choice(kernels.centred(mean, level.scale), "free-form", float(agreement))


def _shaped(found: Found, family: Family, fit: Fit, confidence: float) -> Choice:
    scale = found.level.scale
    description = family.describe(family.enlarged(fit.parameters, scale)[:-1])
    return Choice(family.psf(fit.parameters, scale), description, confidence)
