"""What the report says of a picture whose values are measurements."""

from statistics import fmean
from typing import Any

import numpy as np

from redcli.arrays import Image, Mask
from redcli.files import holes
from redcli.jobs.frames import Frames
from redcli.restore.pipeline import Result


def star_values(result: Result) -> dict[str, Any]:
    """`fwhm` is in pixels, along the stars' longest direction and then across it."""
    stars = result.estimates.blur.stars
    return {"stars": {"count": stars.count, "fwhm": list(stars.fwhm)}} if stars else {}


def _light(pixels: Image, valid: Mask | None) -> float:
    return float((pixels if valid is None else pixels[valid]).sum(dtype=float))


def _total_light(frames: Frames, results: list[Result]) -> dict[str, float]:
    """Over the pixels that hold data. An enlarged pixel counts by its area."""
    before = after = 0.0
    for seen, result in zip(frames.observations, results, strict=False):
        pixels, valid = result.pixels, seen.valid
        before += _light(seen.pixels, valid)
        if valid is not None:
            valid = ~holes.resized(~valid, pixels.shape[:2], frames.factor)
        area = np.prod(seen.size) / np.prod(pixels.shape[:2])
        after += float(area) * _light(pixels, valid)
    return {"light_input": before, "light": after}


def unit_values(frames: Frames, results: list[Result]) -> dict[str, Any]:
    """Nothing unless the file has units. Of a crop, the rest may be unsolved, and has no total."""
    if not frames.picture.units or frames.degradation.only_holes:
        return {}
    names = set(frames.picture.units)
    return {
        "in_units": {
            "unit": names.pop() if len(names) == 1 else "",
            "noise": fmean(result.estimates.noise for result in results),
            "residual_rms": fmean(result.residual_rms for result in results) * frames.peak / 255,
            **({} if frames.part else _total_light(frames, results)),
        }
    }
