"""The body that the restoring functions share, and what they return."""

import os
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from numpy.typing import ArrayLike

from redcli.arrays import Image, Psf
from redcli.files.masks import shares_of
from redcli.files.picture import Frame
from redcli.jobs.frames import Frames, frames_of, restore_frames, with_crop, with_masks
from redcli.jobs.pictures import IoOptions
from redcli.jobs.restoring import verdict_values
from redcli.library.pictures import (
    array_like,
    array_of,
    mask_picture,
    masks_from,
    peak_notes,
    picture_of,
    stack_of,
    warn_caller,
)
from redcli.restore.choices import parse_crop
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Degradation, Method
from redcli.solvers.loop import IterationStats

GivenMask = str | os.PathLike[str] | ArrayLike
GivenCrop = str | tuple[int, int, int, int]
GivenVoxel = str | float | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored picture with what was found on the way, which `full_output=True` returns."""

    image: Image
    psf: Psf | None
    """As it was used, with sum 1. None from `denoise` and `inpaint`."""
    psf_trust: float | None
    """From 0 to 1, or None if the PSF was not estimated."""
    noise: float
    """The deviation that was assumed, in 255ths of full scale."""
    outcome: str
    """`restored`, `partly` (some regions were left as shot) or `unchanged`."""
    warnings: tuple[str, ...]
    trust: float | None
    """The share of the solver's change that was judged an improvement, if it was judged."""
    set_aside: float
    """The share of the pixels that were left out of the fit."""
    protection: tuple[str, ...]
    """What was left as shot or filled in, and why."""
    history: tuple[IterationStats, ...] = ()
    """The solver's `calls`, `seconds` and `change` after each step, in the longest-running tile."""
    found: tuple[str, ...] = ()
    """What is wrong with the input, whether or not it was mended."""
    blur_size: float = 0.0
    """The usual blur's length or diameter, in pixels."""
    merged: tuple[dict[str, Any], ...] = ()
    """From `merge`: each frame's `shift` as (x, y), `roll`, `exposure` and `weight`."""


def frames_from(
    given: Image, degradation: Degradation, peak: float | None, notes: list[str]
) -> Frames:
    """An array is a stack only if it has `axes`, or under a PSF that is meant for one."""
    blur = degradation.blur
    deep = blur.for_stacks if blur else degradation.axes is not None
    picture = stack_of(given, peak) if deep else picture_of(given, peak)
    notes += peak_notes(picture, peak)
    return frames_of(picture, IoOptions(peak), degradation)


def restored(
    image: ArrayLike,
    degradation: Degradation,
    peak: float | None,
    mask: GivenMask | None,
    method: Method,
    notes: list[str],
    full_output: bool,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
) -> Image | Restoration:
    given = array_of(image)
    frames = frames_from(given, degradation, peak, notes)
    if mask is not None:
        frames = with_masks(frames, masks_from(mask, frames.picture))
    return finished(given, frames, method, notes, full_output, only, crop)


def finished(
    given: Image,
    frames: Frames,
    method: Method,
    notes: list[str],
    full_output: bool,
    only: GivenMask | None,
    crop: GivenCrop | None,
) -> Image | Restoration:
    """The frames restored, as an array like the one that was `given`."""
    if only is not None:
        frames = replace(frames, only=shares_of(mask_picture(only, frames.picture), frames.picture))
    frames = with_crop(frames, parse_crop(crop), frames.factor)
    results = restore_frames(frames, method, Execution(reported=full_output))
    restored = [Frame(result.pixels, result.alpha) for result in results]
    pixels = array_like(given, restored, frames.picture, frames.part)
    notes += dict.fromkeys(warning for result in results for warning in result.warnings)
    if not full_output:
        warn_caller(notes)
        return pixels
    first, verdict = results[0], verdict_values(results)
    return Restoration(
        pixels,
        frames.psf(first),
        first.psf_trust,
        255 * fmean(result.estimates.noise for result in results) / frames.peak,
        verdict["outcome"],
        tuple(notes),
        verdict["trust"],
        verdict["set_aside"],
        tuple(verdict["protection"]),
        tuple(first.history),
        first.estimates.findings.names,
        first.estimates.findings.blur.size,
        merged=tuple(frames.burst.values(first)) if frames.burst else (),
    )
