"""A z-stack's planes as one observation for each channel, and its result as planes again."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, restore_scene
from redcli.restore.settings import Degradation, Method


def stacked(planes: Sequence[Observation], channel: int = 0) -> Observation:
    voxels, unseen = np.stack([np.atleast_3d(p.pixels)[..., channel] for p in planes]), None
    if any(p.valid is not None for p in planes):
        unseen = np.stack([np.zeros(p.size, bool) if p.valid is None else ~p.valid for p in planes])
    first, clipped = planes[0], all(plane.ceiling is not None for plane in planes)
    ceiling = first.ceiling - 0.5 if first.ceiling and clipped else None
    fills = tuple(sorted({value for plane in planes for value in plane.fill_values}))
    seen = Observation(voxels, first.peak, first.step, ceiling, mask=unseen, axes=3)
    return replace(seen, fill_values=fills)


def restore_stack(
    planes: Sequence[Observation], degradation: Degradation, method: Method, execution: Execution
) -> list[Result]:
    """A result for each plane, of which the first carries the history, warnings and time."""
    began, count = time.perf_counter(), 3 if planes[0].colour else 1
    each = replace(execution, watch=None).part(1 / count)
    parts = [restore_scene(stacked(planes, c), degradation, method, each) for c in range(count)]
    voxels = np.stack([part.pixels for part in parts], -1) if count > 1 else parts[0].pixels
    whole = next((part for part in parts if part.history), parts[0])
    if whole.history:
        whole = replace(whole, settings={**whole.settings, "background": whole.estimates.black})
    first, *rest = (
        replace(whole, pixels=pixels, alpha=plane.alpha, history=[])
        for pixels, plane in zip(voxels, planes, strict=True)
    )
    seconds, warnings = time.perf_counter() - began, whole.estimates.warnings
    return [replace(first, history=whole.history, seconds=seconds, warnings=warnings), *rest]
