"""Estimating the blur of a picture from the picture alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Denoiser, Image, Psf
from redcli.errors import RedError

if TYPE_CHECKING:
    from redcli.estimation.blind.choice import Choice
    from redcli.estimation.blind.contest import Contest
    from redcli.estimation.blind.pyramid import Pyramid
    from redcli.estimation.blind.search import Found

__all__ = ["PsfEstimate", "estimate_psf", "read_streaks", "with_streaks"]

_FAMILIES = ("auto", "gaussian", "disk")
_DOUBTFUL = 0.5  # Below this the user is warned.
_LEAST_ERROR, _MOST_ERROR = 0.005, 0.02  # Of the contrast, at full confidence and at none.
_LONG = 50  # Pixels. A longer shake is found less exactly, and varies more across the frame.
_SHARP_SPREAD = 0.75  # Pixels. A narrower kernel is what any sharp picture has.
_WIDEST_HALO = 20  # Pixels. A longer trail is a shake's, however faint.
_LEAST_SIDE = 48  # A smaller picture holds too few edges.


@dataclass(frozen=True)
class PsfEstimate:
    psf: Psf
    """Odd sides, sum 1, centre of mass at `size // 2`. `[[1.0]]` leaves the picture alone."""
    description: str
    """`free-form`, `none`, or the nearest spec, such as `gaussian:1.8`."""
    confidence: float
    """From 0 to 1."""
    error: float
    """A noise deviation, in the picture's units, that allows for the error of `psf`."""
    warnings: tuple[str, ...] = ()
    streaked: bool = False
    """Whether it was read from the streaks of lights."""
    plainly_sharp: bool = False
    """Whether the search found no kernel at all, rather than one that is no better than none."""
    borne_out: bool = False
    """Whether tiles from all over the frame agree with it."""
    may_vary: bool = True
    """Whether a field is worth looking for."""


def estimate_psf(
    image: Image,
    family: str = "auto",
    denoiser: Denoiser | None = None,
    in_other_light: Callable[[], Image] | None = None,
) -> PsfEstimate:
    """Find the blur of a finite 2-D picture, whatever its exposure.

    `family` is `auto`, `gaussian` or `disk`. A `denoiser` refines a free-form PSF.
    `in_other_light` makes the picture with or without the sRGB curve, whichever `image` is not.
    A camera's own curve is neither, and a search that goes astray in one seldom does in both.
    It is searched only if the first PSF does not fit the whole frame.
    """
    from redcli.estimation.blind import choice
    from redcli.estimation.blind.pyramid import Pyramid
    from redcli.estimation.blind.search import search

    if family not in _FAMILIES:
        raise RedError(f"cannot estimate a PSF of kind {family}; use {', '.join(_FAMILIES)}")
    if min(image.shape) < _LEAST_SIDE:
        return _nothing(f"is too small to show its blur (under {_LEAST_SIDE} pixels a side)")
    pyramid = Pyramid(image)
    if pyramid.contrast == 0 or not pyramid.shows_detail():
        return _nothing("has no detail that shows its blur")

    found = search(pyramid)
    if found.level.too_crisp_for(found.by_edges):
        return _sharp(plainly=True)
    estimate = _concluded(found, pyramid, family, denoiser)
    if in_other_light is None or not estimate.may_vary:
        return estimate
    better = choice.better_of(found, search(Pyramid(in_other_light())))
    return estimate if better is found else _concluded(better, pyramid, family, denoiser)


def _concluded(
    found: "Found", pyramid: "Pyramid", family: str, denoiser: Denoiser | None
) -> PsfEstimate:
    from redcli.estimation.blind import choice, kernels
    from redcli.estimation.blind.turning.trials import survey

    kernel = found.by_edges
    coder = choice.coder_for(found.level, kernel)
    if not coder.beats_no_blur(kernel):
        if found.level.scale * kernels.extent(kernel) >= _WIDEST_HALO:
            return _nothing("fits no single blur")
        return _sharp(plainly=kernels.spread(kernel) <= _SHARP_SPREAD)
    if family == "auto":
        estimate = _trusted(choice.best_of_all(found, coder, denoiser), pyramid.contrast)
        return replace(estimate, **survey(pyramid, estimate.psf)._asdict())
    best = choice.best_of_family(found, coder, family)
    return _trusted(best, pyramid.contrast) if best else _nothing(f"fits no single {family} blur")


def read_streaks(picture: Image) -> "Contest | None":
    """The kernels that light streaks draw, if any agree. `picture` is sRGB from 0 to 1."""
    from redcli.estimation.blind.contest import contest_for

    return contest_for(picture) if min(picture.shape) >= _LEAST_SIDE else None


def with_streaks(streaks: "Contest | None", found: PsfEstimate) -> PsfEstimate:
    """`found`, or what the streaks show if that is better."""
    if not streaks or not (best := streaks.against(found.psf)):
        return found
    return replace(_trusted(best, 1.0), streaked=streaks.borne_by_lamps(best.psf))


def _trusted(best: "Choice", contrast: float) -> PsfEstimate:
    error = contrast * (_MOST_ERROR + best.confidence * (_LEAST_ERROR - _MOST_ERROR))
    error *= float(np.clip(max(best.psf.shape) / _LONG, 1, 3))
    warnings = ("the estimated blur is uncertain, so the restoration is gentle",)
    return PsfEstimate(
        best.psf / best.psf.sum(dtype=float),
        best.description,
        best.confidence,
        error,
        warnings if best.confidence < _DOUBTFUL else (),
    )


def _sharp(plainly: bool) -> PsfEstimate:
    return PsfEstimate(np.ones((1, 1)), "none", 1.0, 0.0, plainly_sharp=plainly)


def _nothing(reason: str) -> PsfEstimate:
    warning = f"the picture {reason}; it is left as it is (give a PSF if you know it)"
    return PsfEstimate(np.ones((1, 1)), "none", 0.0, 0.0, (warning,))
