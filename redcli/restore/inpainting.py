"""Filling masked pixels: the denoiser at a falling level, with the seen ones put back each time."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Denoiser, Image, Mask, Region, image_of, planes_of
from redcli.denoisers import adapters
from redcli.errors import RedError
from redcli.estimation.levels import measure_levels
from redcli.fidelity.conjugate_gradients import rms
from redcli.operators.morphology import per_pixel
from redcli.operators.resampling import block_means
from redcli.restore import tiles
from redcli.restore.biharmonic import biharmonic
from redcli.restore.estimates import Estimates
from redcli.restore.observation import Observation, floats
from redcli.restore.pipeline import Execution, Result
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Method
from redcli.solvers.loop import IterationStats

# These were set on training photographs, with half their pixels missing and under lettering.
_STEPS = 16
# σ_f at the first step and the last, in √(contrast × detail). Higher joins edges across wider
# holes, and smooths away texture.
_LEVELS = (0.35, 0.04)
_MOMENTUM = 0.75
# A hole's error is mostly in its fine detail, as if a data step had measured only the coarse.
_HINTS = (1.0, 1.0, 0.5, 0.0, -0.5, 0.0, 0.1, 0.0, 0.0)

_CONTEXT = 24  # Pixels round a hole that are looked at. Holes nearer each other are filled as one.
_TILE_PIXELS = 512**2  # Smaller tiles skip more of what has no hole, and overlap more.


@dataclass(frozen=True)
class _Patch:
    """`start` is filled smoothly, at full scale 1."""

    start: Image
    missing: Mask
    method: Method


def _denoiser(method: Method, channels: int) -> Denoiser:
    """Our network sees the picture under another flip or turn at each call."""
    network = adapters.network_for(method.engine, "prior", channels)
    if network is None or network.schedule(channels) is None:
        return adapters.plain(method.engine, channels)
    dihedrals = itertools.cycle((0, 7, 3, 4, 1, 6, 2, 5))
    return lambda x, sigma: network.run(x, sigma, _HINTS, next(dihedrals))


def _refined(patch: _Patch) -> tuple[Image, list[IterationStats]]:
    start, missing, method = planes_of(patch.start), patch.missing, patch.method
    if len(start) == 3 and (start == start[0]).all():  # Grey that is stored as colour stays grey.
        grey, history = _refined(replace(patch, start=start[0]))
        return np.dstack(3 * [grey]), history
    seen = missing if missing.all() else ~missing
    detail = rms((start - ndimage.uniform_filter(start, 3, axes=(1, 2)))[:, seen])
    level = (measure_levels(patch.start, None).contrast * detail) ** 0.5 * method.strength
    if method.is_baseline or not level > 1e-9:
        return patch.start, []
    denoise, history, began = _denoiser(method, len(start)), [], time.perf_counter()
    steps = max(round(_STEPS * method.defaults.effort * method.tuning.effort), 2)
    x = previous = start
    for calls, sigma in enumerate((level * np.geomspace(*_LEVELS, steps)).tolist(), 1):
        previous, x = x, denoise(np.where(missing, x + _MOMENTUM * (x - previous), start), sigma)
        history.append(IterationStats(calls, time.perf_counter() - began, rms(x - previous)))
    return image_of((x + previous) / 2), history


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
    longest: list[IterationStats] = []
    if valid is None or not valid.any():  # They lie deep in what is transparent or NaN.
        into[own] = np.nan_to_num(into[own], posinf=0, neginf=0)
        return longest
    level = float(observation.pixels[valid].min())
    # Differences from a level keep their precision in float32, and denoisers of ours ignore it.
    offset = level if abs(level) > observation.peak else 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        start = biharmonic(floats(observation.pixels, None, offset, observation.peak), ~valid)
    layout = tiles.lay_out(observation.size, 1, 0, pixels=_TILE_PIXELS)
    layout = [tile for tile in layout if own[tile.rows.own, tile.cols.own].any()]
    patches = (_Patch(tile.cut(start), ~tile.cut(valid), method) for tile in layout)
    answers = (execution.remote or map)(_refined, patches)
    for tile, (refined, history) in zip(layout, answers, strict=True):
        longest = max(longest, history, key=len)
        place = tile.rows.own, tile.cols.own
        values = refined[tile.own].astype(into.dtype) * observation.peak + offset
        np.copyto(into[place], values, where=per_pixel(own[place], into))
        execution.advance(int(own[place].sum()))
    return longest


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
    count = int(holes.sum())
    counted = replace(execution, advance=lambda done: execution.advance(done / count))
    histories = [
        _fill_group(observation.cropped(box), own, method, counted, pixels[box])
        for box, own in _neighbourhoods(holes)
    ]
    if alpha is not None:
        around = alpha[~holes]
        smooth = biharmonic(alpha.astype(np.float32), holes).clip(around.min(), around.max())
        alpha = np.where(holes, smooth, alpha)
    history, seconds = max(histories, key=len), time.perf_counter() - began
    return Result(
        pixels, Estimates(0, 1), history, unit=observation.peak, alpha=alpha, seconds=seconds
    )


def with_mask_counted(result: Result, mask: Mask | None) -> Result:
    """The result, with a verdict that says what was masked."""
    if mask is None or not (count := int(mask.sum())):
        return result
    verdict = result.verdict
    reason = f"{count} masked pixel{'s were' if count > 1 else ' was'} filled in"
    verdict = replace(
        verdict,
        outcome="restored" if verdict.outcome == "unchanged" else verdict.outcome,
        set_aside=min(verdict.set_aside + count / mask.size, 1.0),
        reasons=(*verdict.reasons, reason),
    )
    return replace(result, verdict=verdict)
