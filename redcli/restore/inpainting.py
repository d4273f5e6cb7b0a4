"""Filling masked pixels: each group of holes goes through the pipeline in a box of its own."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Region
from redcli.errors import RedError
from redcli.fidelity.biharmonic import biharmonic
from redcli.operators.identity import Masked
from redcli.operators.morphology import filled, grown, per_pixel
from redcli.operators.resampling import block_means
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation, floats
from redcli.restore.pipeline import Execution, Result, solve
from redcli.restore.protection.verdict import Verdict, with_filled
from redcli.restore.settings import Method
from redcli.solvers.loop import IterationStats

_CONTEXT = 24  # Pixels round a hole that are looked at. Holes nearer each other are filled as one.
_SOLID = 0.25  # Holes that fill this much of their box are never cut, and so see all their rim.
_RANGES = 2  # The knee lies this many times their range above the pixels that border the holes.


def _within(box: Region, part: Region) -> Region:
    return tuple(slice(a.start + b.start, a.start + b.stop) for a, b in zip(box, part, strict=True))


def _area(boxes: list[Region]) -> int:
    return sum(math.prod(s.stop - s.start + 2 * _CONTEXT for s in box) for box in boxes)


def _pieces(holes: Mask) -> list[Region]:
    """Boxes that cover these holes with the least context in all. A diagonal scratch needs many."""
    lines = [np.flatnonzero(holes.any(axis)) for axis in (1, 0)]
    if not len(lines[0]):
        return []
    box = tuple(slice(int(at[0]), int(at[-1]) + 1) for at in lines)
    inside = holes[box]
    axis, length = int(np.argmax(inside.shape)), max(inside.shape)
    if length < 2 * _CONTEXT or np.count_nonzero(inside) > _SOLID * inside.size:
        return [box]
    # The cut goes where the holes are thinnest, and of such places nearest the middle.
    off_middle = np.abs(np.arange(length) / length - 0.5)
    widths = np.count_nonzero(inside, 1 - axis) // _CONTEXT
    cut = int(np.argmin(np.where(off_middle < 0.25, widths + off_middle, np.inf)))
    whole, pieces = [slice(0, side) for side in inside.shape], []
    for side in slice(0, cut), slice(cut, length):
        half = (*whole[:axis], side, *whole[axis + 1 :])
        pieces += [_within(_within(box, half), piece) for piece in _pieces(inside[half])]
    return min([box], pieces, key=_area)


def _neighbourhoods(holes: Mask) -> Iterator[tuple[Region, Mask]]:
    """A box round each group of holes, or each piece of one, and which holes it is to fill."""
    labels, _ = ndimage.label(ndimage.maximum_filter(block_means(holes, _CONTEXT) > 0, 3))
    for label, cells in enumerate(ndimage.find_objects(labels), 1):
        box = tuple(slice(side.start * _CONTEXT, side.stop * _CONTEXT) for side in cells)
        inside, own = holes[box], (labels[cells] == label).repeat(_CONTEXT, 0).repeat(_CONTEXT, 1)
        group = inside & own[: inside.shape[0], : inside.shape[1]]
        for piece in _pieces(group):
            near = tuple(slice(max(s.start - _CONTEXT, 0), s.stop + _CONTEXT) for s in piece)
            sides = zip(piece, near, group.shape, strict=True)
            pads = [(s.start - n.start, min(n.stop, end) - s.stop) for s, n, end in sides]
            yield _within(box, near), np.pad(group[piece], pads)


def _knee(picture: Image, valid: Mask, own: Mask) -> float:
    """Light above this is far beyond what borders the holes, and must not leak into them."""
    rim = grown(own, 2) & valid
    low, high = np.percentile(picture[rim if rim.any() else valid], (3, 97))
    rise = _RANGES * max(high - low, abs(high))
    return float(high + rise) if picture[valid].max() > high + _RANGES * rise else np.inf


def _fill_group(
    observation: Observation, own: Mask, method: Method, execution: Execution
) -> list[IterationStats]:
    """Fill the holes `own` in the pixels of the box round them. Returns one tile's history."""
    valid, into, peak = observation.valid, observation.pixels, observation.peak
    if valid is None or not valid.any():  # They lie deep in what is transparent or NaN.
        into[own] = np.nan_to_num(into[own], posinf=0, neginf=0)
        return []
    level = float(into[valid].min())
    # Differences from a level keep their precision in float32, and denoisers of ours ignore it.
    offset = level if abs(level) > peak else 0.0
    picture = np.where(per_pixel(valid, into), floats(into, None, offset, peak), 0)
    scene = np.minimum(picture, _knee(picture, valid, own))
    seen = Observation(biharmonic(scene, ~valid), 1.0, mask=~valid)
    seen = replace(seen, pixels=seen.pixels[..., 0]) if seen.stored_as_colour else seen
    plain = Method(method.engine, "bicubic" if method.is_baseline else "fp", method.preset)
    plain = replace(plain, strength=method.strength, color="all")
    result = solve(seen, Estimates(0, 1, BlurEstimate(Masked())), plain, execution)
    values, lights = per_pixel(result.pixels, into).astype(into.dtype), picture - scene
    values = values + filled(lights, valid) if lights.any() else values
    np.copyto(into, values * peak + offset, where=per_pixel(own, into))
    return [stats.scaled(peak) for stats in result.history]


def inpaint(observation: Observation, method: Method, execution: Execution) -> Result:
    """Fill the pixels of `observation.mask`, and leave every other exactly as it is."""
    began, holes, valid = time.perf_counter(), observation.mask, observation.valid
    pixels, alpha = observation.pixels.astype(observation.float_type), observation.alpha
    if holes is None or valid is None or not holes.any():
        execution.advance(1.0)
        return Result(pixels, Estimates(0, 1), alpha=alpha, verdict=Verdict("unchanged"))
    if not valid.any():
        raise RedError(
            "the mask hides every pixel that holds data, so nothing is left to fill from"
        )
    count, histories, left = int(holes.sum()), [], holes.copy()
    for box, own in _neighbourhoods(holes):
        # What has been filled counts as seen, so that the pieces of one hole meet.
        seen = replace(observation.cropped(box), pixels=pixels[box], mask=left[box].copy())
        part = Execution(execution.remote, execution.advance).part(int(own.sum()) / count)
        histories.append(_fill_group(seen, own, method, part))
        left[box] &= ~own
    if alpha is not None:
        around = alpha[~holes]
        smooth = biharmonic(alpha.astype(np.float32), holes).clip(around.min(), around.max())
        alpha = np.where(holes, smooth, alpha)
    history, seconds = max(histories, key=len), time.perf_counter() - began
    return Result(pixels, Estimates(0, 1), history, alpha=alpha, seconds=seconds)


def with_mask_counted(result: Result, mask: Mask | None) -> Result:
    """The result, with a verdict that says what was masked."""
    if mask is None or not (count := int(mask.sum())):
        return result
    return replace(result, verdict=with_filled(result.verdict, count, mask.size, "masked"))
