"""Restoring one picture: estimate, configure, solve its tiles, and put them together."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from redcli.arrays import Image
from redcli.errors import RedError
from redcli.operators.resampling import enlarge
from redcli.restore import tiles
from redcli.restore.config import SolverConfig, configure, resolved_settings
from redcli.restore.estimates import Estimates, estimate
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation, Method
from redcli.restore.solve import TileTask, solve_tile
from redcli.restore.stages.restarts import gentler_levels
from redcli.solvers.loop import DivergenceError, IterationStats

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, but perhaps in other processes."""


def _unheard(share: float) -> None:
    pass


@dataclass(frozen=True)
class Execution:
    """Where the work is done and who hears of it. None of this changes the solver's settings.

    `advance` is given shares that sum to 1. `watch` scores each iterate of an untiled picture.
    """

    remote: Mapper | None = None
    advance: Callable[[float], None] = _unheard
    watch: Callable[[Image], float | None] | None = None
    tile_pixels: int = tiles.TILE_PIXELS


@dataclass(frozen=True)
class Result:
    """`pixels` and `alpha` are unclipped floats in the input's units, at the output's size."""

    pixels: Image
    estimates: Estimates
    history: list[IterationStats] = field(default_factory=list)
    residual_rms: float = 0.0
    """In 255ths of full scale."""
    unit: float = 1.0
    """One of the solver's units, in the input's."""
    alpha: Image | None = None
    outcome: str = "restored"
    """`restored`, or `unchanged` if there was nothing to do."""
    seconds: float = 0.0
    recovered: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def _untouched(observation: Observation, found: Estimates, degradation: Degradation) -> Result:
    pixels = observation.pixels.astype(observation.float_type)
    if observation.undefined is not None:
        filled = observation.part(observation.whole, unit=1.0)
        pixels[observation.undefined] = filled[observation.undefined]
    return Result(enlarge(pixels, degradation.scale, degradation.grid), found, outcome="unchanged")


def _solve_tiles(
    observation: Observation, found: Estimates, config: SolverConfig, execution: Execution
) -> Result:
    model, valid = config.model, observation.valid
    scale, halo = (model.scale, model.halo) if model else (1, 0)
    wrap = model is not None and model.boundary == "periodic"
    layout = tiles.lay_out(observation.size, scale, halo, wrap, execution.tile_pixels)
    if model and wrap and len(layout) > 1:
        config = replace(config, model=model.opened())
    watch = execution.watch if len(layout) == 1 else None
    tasks = (
        TileTask(
            config,
            tile.cut(observation.pixels),
            None if valid is None else tile.cut(valid),
            tile.region,
            tile.own,
            watch,
        )
        for tile in layout
    )
    steps, ticks = config.schedule.iterations, 0

    def tick() -> None:
        nonlocal ticks
        ticks += 1
        execution.advance(1 / steps / len(layout))

    remote = execution.remote
    answers = remote(solve_tile, tasks) if remote else (solve_tile(task, tick) for task in tasks)
    rows, cols = observation.size
    shape = (rows * scale, cols * scale, *observation.pixels.shape[2:])
    pixels = np.zeros(shape, observation.float_type)
    history: list[IterationStats] = []
    squares, counted = 0.0, 0
    for tile, solved in zip(layout, answers, strict=True):
        tile.paste(solved.pixels, pixels, scale)
        history = max(history, solved.history, key=len)
        squares, counted = squares + solved.squared_residual, counted + solved.counted
        execution.advance((1 - ticks / steps) / len(layout))
        ticks = 0
    pixels *= config.unit
    pixels += config.offset
    residual = 255 * config.unit / observation.peak * (squares / counted) ** 0.5
    settings = {**resolved_settings(config, observation.peak), "tiles": len(layout)}
    return Result(pixels, found, history, residual, config.unit, settings=settings)


def solve(
    observation: Observation, found: Estimates, method: Method, execution: Execution
) -> Result:
    """Restore under these estimates, starting again with more noise if the run diverges."""
    config = configure(observation, found, method)
    try:
        return _solve_tiles(observation, found, config, execution)
    except DivergenceError as error:
        if "restarts" not in config.stages:
            raise RedError(
                f"{error} with the settings given; change them, or leave them out"
            ) from None
        cause = error
    # The errors of a PSF that is in doubt show in the residual as patterns do.
    method = replace(method, skipped_stages=method.skipped_stages | {"periodic_texture"})
    for noise in gentler_levels(found.noise, found.contrast, method.noise_factor):
        gentler = replace(found, noise=noise, photons=None)
        config = configure(observation, gentler, method)
        try:
            result = _solve_tiles(observation, gentler, config, execution)
        except DivergenceError:
            continue
        level = 255 * noise / observation.peak
        warning = f"{cause}, and recovered by assuming noise of {level:.3g}; is the PSF right?"
        return replace(result, recovered=True, warnings=(warning,))
    raise RedError(
        f"{cause}, even with gentler settings; check the PSF, the noise level and the denoiser"
    )


def enlarged_alpha(alpha: Image | None, scale: int, grid: str) -> Image | None:
    if alpha is None or scale == 1:
        return alpha
    return np.clip(enlarge(alpha.astype(np.float32), scale, grid), alpha.min(), alpha.max())


def restore(
    observation: Observation,
    degradation: Degradation,
    method: Method,
    execution: Execution | None = None,
) -> Result:
    """The one way in, for the commands and the library alike.

    For y = Hx + noise it seeks the x that minimises ‖Hx − y‖²/2σ² + (λ/2) xᵀ(x − f(x)), or runs
    the unrolled form of that. `observation` is y; `degradation` says what is known of H and σ, and
    the rest is estimated; `method` chooses f, λ and the solver. The result is `degradation.scale`
    times as large each way. Bad input, and a run that cannot be saved, raise `RedError`.
    """
    began, execution = time.perf_counter(), execution or Execution()
    rows, cols = observation.size
    if execution.remote and rows * cols * degradation.scale**2 <= execution.tile_pixels:
        # One tile: the estimates, which may include the PSF, go to the worker with it.
        there = Execution(watch=execution.watch, tile_pixels=execution.tile_pixels)
        job = partial(restore, degradation=degradation, method=method, execution=there)
        (whole,) = execution.remote(job, [observation])
        execution.advance(1.0)
        return cast(Result, whole)
    grey = observation.stored_as_colour and not method.defaults.published
    if grey:
        observation = replace(observation, pixels=observation.pixels[..., 0])
    found = estimate(observation, degradation, method)
    if found.nothing_to_do:
        result = _untouched(observation, found, degradation)
        execution.advance(1.0)
    else:
        result = solve(observation, found, method, execution)
    return replace(
        result,
        pixels=np.repeat(result.pixels[..., None], 3, 2) if grey else result.pixels,
        alpha=enlarged_alpha(observation.alpha, degradation.scale, degradation.grid),
        seconds=time.perf_counter() - began,
        warnings=(*found.warnings, *result.warnings),
    )
