"""Restoring one z-stack: measure its light, solve its blocks, and put them together."""

import time
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from redcli.arrays import Array, Psf
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Degradation, Method
from redcli.restore.volumes import blocks
from redcli.restore.volumes.light import measure_light
from redcli.restore.volumes.solve import BlockTask, VolumeConfig, solve_block


def _task(config: VolumeConfig, planes: Sequence[Observation], block: blocks.Block) -> BlockTask:
    depth, rows, cols = block.read
    parts = [plane.cropped((rows, cols)) for plane in planes[depth]]
    valid = None
    if any(part.valid is not None for part in parts):
        valid = np.stack([np.ones(p.size, bool) if p.valid is None else p.valid for p in parts])
    ceilings = [plane.ceiling for plane in planes]
    ceiling = None if None in ceilings else ceilings[0]
    return BlockTask(config, np.stack([part.pixels for part in parts]), valid, ceiling)


def _settings(config: VolumeConfig) -> dict[str, object]:
    """What the solver was told, on the paper's scale. Our own levels are at full brightness."""
    if config.method.is_baseline:
        return {}
    schedule, level = config.schedule, 255 * config.unit / config.peak
    steps = schedule.opening[: schedule.iterations]
    per = 1 if config.method.solver == "pnp" and config.method.prescribed else level**2
    return {
        "sigma_f": [step.sigma_f * level for step in steps],
        "lambda": [step.weight / per for step in steps],
        "iterations": schedule.iterations,
        "tol": schedule.tol,
    }


def _restore_grey(
    planes: Sequence[Observation],
    psf: Psf,
    degradation: Degradation,
    method: Method,
    execution: Execution,
    block_voxels: int,
) -> Result:
    """The result's pixels are (z, rows, cols)."""
    light, first = measure_light(planes, degradation.noise), planes[0]
    blur = BlurEstimate(name=degradation.blur.name if degradation.blur else None)
    found = Estimates(light.ground, light.contrast or 1.0, blur, light.noise, light.photons)
    if not light.contrast:
        execution.advance(1.0)
        pixels = np.stack([plane.pixels for plane in planes]).astype(first.float_type)
        return Result(pixels, found, verdict=Verdict("unchanged"))
    shape = (len(planes), *first.size)
    layout = blocks.lay_out(shape, psf, block_voxels)
    periodic = degradation.boundary == "periodic" and len(layout) == 1
    config = VolumeConfig(psf, periodic, method, light, first.peak)
    tasks, steps = (_task(config, planes, block) for block in layout), config.schedule.iterations

    def tick() -> None:
        execution.advance(1 / steps / len(layout))

    remote, parts = execution.remote, []
    answers = remote(solve_block, tasks) if remote else (solve_block(task, tick) for task in tasks)
    voxels: Array = np.zeros(shape, first.float_type)
    for block, solved in zip(layout, answers, strict=True):
        execution.advance((1 - (0 if remote else len(solved.history) / steps)) / len(layout))
        block.paste(solved.voxels, voxels)
        parts.append(replace(solved, voxels=np.empty(0)))
    voxels *= config.unit
    voxels += light.ground
    squares = fmean(part.mean_squared_residual for part in parts)
    return Result(
        voxels,
        found,
        history=max((part.history for part in parts), key=len),
        residual_rms=255 * config.unit / first.peak * squares**0.5,
        unit=config.unit,
        settings={**_settings(config), "tiles": len(layout), "background": light.ground},
    )


def restore_volume(
    planes: Sequence[Observation],
    psf: Psf,
    degradation: Degradation,
    method: Method,
    execution: Execution,
    block_voxels: int = blocks.CANVAS_VOXELS,
) -> list[Result]:
    """A result for each plane, of which the first carries the history and the time.

    `psf` is (z, rows, cols). The channels of a stack in colour are restored one by one.
    """
    began, colour = time.perf_counter(), planes[0].pixels.ndim == 3
    channels = (
        [[replace(plane, pixels=plane.pixels[..., at]) for plane in planes] for at in range(3)]
        if colour
        else [list(planes)]
    )
    each = replace(execution, advance=lambda share: execution.advance(share / len(channels)))
    parts = [_restore_grey(c, psf, degradation, method, each, block_voxels) for c in channels]
    voxels = np.stack([part.pixels for part in parts], -1) if colour else parts[0].pixels
    whole = next((part for part in parts if part.history), parts[0])
    undefined = sum(int(p.undefined.sum()) for p in planes if p.undefined is not None)
    filled = f"{undefined} NaN or infinite voxel{'s' * (undefined > 1)} filled in as missing"
    results = [
        replace(whole, pixels=pixels, alpha=plane.alpha, history=[])
        for pixels, plane in zip(voxels, planes, strict=True)
    ]
    results[0] = replace(
        results[0],
        history=whole.history,
        seconds=time.perf_counter() - began,
        warnings=(filled,) if undefined and whole.history else (),
    )
    return results
