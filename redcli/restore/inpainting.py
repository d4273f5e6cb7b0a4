"""Filling masked pixels: each group of holes goes through the pipeline in a box of its own."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Region
from redcli.errors import RedError
from redcli.fidelity.biharmonic import biharmonic
from redcli.operators.identity import Masked
from redcli.operators.morphology import per_pixel
from redcli.operators.resampling import block_means
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation, floats
from redcli.restore.pipeline import Execution, Result, solve
from redcli.restore.protection.verdict import Verdict, with_filled
from redcli.restore.settings import Method
from redcli.solvers.loop import IterationStats

_CONTEXT = 24  # Pixels round a hole that are looked at. Holes nearer each other are filled as one.


def _neighbourhoods(holes: Mask) -> Iterator[tuple[Region, Mask]]:
    """A box round each group of holes, and which of its pixels are that group's holes."""
    cells = ndimage.maximum_filter(block_means(holes, _CONTEXT) > 0, 3)
    labels, _ = ndimage.label(cells)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        rows, cols = (slice(side.start * _CONTEXT, side.stop * _CONTEXT) for side in box)
        inside = holes[rows, cols]
        own = (labels[box] == label).repeat(_CONTEXT, 0).repeat(_CONTEXT, 1)
        yield (rows, cols), inside & own[: inside.shape[0], : inside.shape[1]]


def _fill_group(
    observation: Observation, own: Mask, method: Method, execution: Execution, into: Image
) -> list[IterationStats]:
    """`observation` and `into` are the box round the holes `own`. Returns one tile's history."""
    valid = observation.valid
    if valid is None or not valid.any():  # They lie deep in what is transparent or NaN.
        into[own] = np.nan_to_num(into[own], posinf=0, neginf=0)
        return []
    level = float(observation.pixels[valid].min())
    # Differences from a level keep their precision in float32, and denoisers of ours ignore it.
    offset = level if abs(level) > observation.peak else 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        start = biharmonic(floats(observation.pixels, None, offset, observation.peak), ~valid)
    seen = Observation(start, 1.0, mask=~valid)
    seen = replace(seen, pixels=start[..., 0]) if seen.stored_as_colour else seen
    plain = Method(method.engine, "bicubic" if method.is_baseline else "fp", method.preset)
    plain = replace(plain, strength=method.strength, color="all")
    result = solve(seen, Estimates(0, 1, BlurEstimate(Masked())), plain, execution)
    values = result.pixels.astype(into.dtype) * observation.peak + offset
    np.copyto(into, per_pixel(values, into), where=per_pixel(own, into))
    return [stats.scaled(observation.peak) for stats in result.history]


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
    count, histories = int(holes.sum()), []
    for box, own in _neighbourhoods(holes):
        part = Execution(execution.remote, execution.advance).part(int(own.sum()) / count)
        histories.append(_fill_group(observation.cropped(box), own, method, part, pixels[box]))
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
