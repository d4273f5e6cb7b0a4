"""From a caller's array or Pillow image to the picture that a file would give, and back."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Image, Mask
from redcli.errors import RedError
from redcli.files import stacks
from redcli.files.codecs.npy import arrangement
from redcli.files.masks import masks_of
from redcli.files.picture import Frame, Picture, Window
from redcli.files.samples import plain, scale_of
from redcli.jobs.pictures import IoOptions, assumed_peak
from redcli.restore import simulation
from redcli.restore.choices import require_within
from redcli.restore.observation import Observation

_PLAIN_MODES = ("L", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B", "I;16N")


def array_of(image: ArrayLike) -> Image:
    """Numpy would take a Pillow image's palette indices, or its CMYK inks, for the picture."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(image, pillow.Image) and image.mode not in _PLAIN_MODES:
        mode = "RGBA" if image.has_transparency_data else "L" if image.mode == "1" else "RGB"
        image = (image.convert("LA") if image.mode == "La" else image).convert(mode)
    return np.asarray(image)


def picture_of(pixels: Image, peak: float | None) -> Picture:
    if (
        pixels.dtype.kind not in "uif"
        or not pixels.size
        or pixels.shape[2:] not in ((), (1,), (3,), (4,))
        or pixels.ndim < 2
    ):
        raise RedError(
            "a picture is an array of numbers, (rows, cols) or (rows, cols, 1, 3 or 4), "
            f"not {pixels.dtype} {pixels.shape}"
        )
    require_within("peak", peak, 1e-30)
    channels = pixels.shape[2] if pixels.ndim == 3 else 0
    alpha = pixels[..., 3] if channels == 4 else None
    colour = pixels[..., 0] if channels == 1 else pixels[..., :3] if channels else pixels
    return Picture((Frame(colour, alpha),), *scale_of(pixels.dtype), format="npy")


def stack_of(voxels: Image, peak: float | None) -> Picture:
    """Laid out as in a `.npy` file: pages first, and a short last axis is colour or channels."""
    if voxels.ndim < 3 or not voxels.size or voxels.dtype.kind not in "uif":
        return picture_of(voxels, peak)
    require_within("peak", peak, 1e-30)
    stack = arrangement(voxels.shape)
    return Picture(
        tuple(stacks.split(voxels, stack)), *scale_of(voxels.dtype), "npy", stacks=(stack,)
    )


def mask_picture(given: ArrayLike | str | os.PathLike[str], like: Picture) -> Picture:
    """A file or an array. For a picture of several pages, it may be a stack."""
    if isinstance(given, str | os.PathLike):
        return IoOptions().read(Path(given), mask=True)
    return (stack_of if len(like.frames) > 1 else picture_of)(plain(array_of(given)), None)


def masks_from(given: ArrayLike | str | os.PathLike[str], like: Picture) -> list[Mask]:
    return masks_of(mask_picture(given, like), like)


def peak_notes(picture: Picture, peak: float | None) -> list[str]:
    if peak is None and (assumed := assumed_peak(picture)):
        dtype = picture.frames[0].pixels.dtype
        return [f"full scale is taken as {assumed:.0f} for these {dtype}; peak sets it"]
    return []


def observation_of(pixels: Image, peak: float | None, notes: list[str]) -> Observation:
    """Any warning is added to `notes`."""
    picture = picture_of(pixels, peak)
    notes += peak_notes(picture, peak)
    return IoOptions(peak).observations(picture)[0]


def array_like(
    given: Image, frames: Sequence[Frame], like: Picture, part: Window | None = None
) -> Image:
    """A result, or that part of it, with the axes and the type of the given array."""
    seen = Observation(given, like.full_scale)
    if not like.stacks:
        pixels, alpha = frames[0].pixels, frames[0].alpha
        pixels = pixels if alpha is None else np.dstack([pixels, alpha])
        pixels = pixels[part.region] if part else pixels
        return simulation.stored(np.atleast_3d(pixels) if given.ndim == 3 else pixels, seen)
    result = given.copy()
    for frame, place in zip(frames, stacks.split(result, like.stacks[0]), strict=True):
        place.pixels[...] = simulation.stored(frame.pixels, seen)
    return stacks.cut(result, like.stacks[0], part) if part else result


def warn_caller(messages: Iterable[str]) -> None:
    """Each as a warning that points at the line that called the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, stacklevel=level)
