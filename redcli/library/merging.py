"""`redcli.merge`"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Image
from redcli.errors import RedError
from redcli.jobs.bursts import Burst
from redcli.jobs.frames import frames_of
from redcli.jobs.pictures import IoOptions
from redcli.library.keywords import method_from
from redcli.library.pictures import array_of, peak_notes, picture_of
from redcli.library.restoring import GivenCrop, GivenMask, Restoration, finished
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Sizing

GivenFrames = Sequence[ArrayLike] | Image


@overload
def merge(
    frames: GivenFrames, scale: float = ..., *, full_output: Literal[False] = ..., **keywords: Any
) -> Image: ...
@overload
def merge(
    frames: GivenFrames, scale: float = ..., *, full_output: Literal[True], **keywords: Any
) -> Restoration: ...
@overload
def merge(
    frames: GivenFrames, scale: float = ..., *, full_output: bool, **keywords: Any
) -> Image | Restoration: ...
def merge(
    frames: GivenFrames,
    scale: float = 1,
    *,
    psf: GivenPsf | None = None,
    noise: str | float = "auto",
    peak: float | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """One picture from several frames of a scene, in the first one's place and of its dtype.

    `frames` is a list of pictures, or an array with the frames along its first axis. A sequence
    that loads each when it is indexed keeps memory small. `psf` is a blur that all frames share.
    The other arguments are as in `deblur`, and a `Restoration` lists the frames in `merged`.
    """
    frames = frames if hasattr(frames, "__getitem__") else list(frames)
    if len(frames) < 2 or np.ndim(frames[0]) < 2:
        raise RedError("merging takes two or more frames, as a list or along an array's first axis")
    given, io = array_of(frames[0]), IoOptions(peak)
    first = picture_of(given, peak)
    notes = peak_notes(first, peak)
    degradation = Degradation(noise=parse_noise(noise), bayer=bayer, demosaic=demosaic)
    if (sizing := Sizing(scale)).whole != 1 or psf is not None:
        degradation = with_blur(
            degradation, "auto" if psf is None else psf, sizing, warn=notes.append
        )
    names = [f"frames[{index}]" for index in range(len(frames))]
    burst = Burst(names, lambda index: picture_of(array_of(frames[index]), peak), first, io)
    loaded = replace(frames_of(first, io, degradation), burst=burst)
    return finished(given, loaded, method_from(merge, method), notes, full_output, only, crop)
