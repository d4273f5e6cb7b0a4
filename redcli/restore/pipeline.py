"""Restoring one picture: survey it, plan, solve its tiles, and put them together."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from redcli.arrays import Image
from redcli.degradation.resampling import enlarge
from redcli.errors import RedError
from redcli.restore import tiles
from redcli.restore.observation import WHOLE, Observation
from redcli.restore.recipes import resolved_settings, without_patterns, write_recipe
from redcli.restore.settings import Degradation, Method
from redcli.restore.survey import Survey, survey
from redcli.restore.tile_solver import Piece, Recipe, solve_piece
from redcli.solvers.loop import DivergenceError, Moment

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, but perhaps in other processes."""

_RECOVERIES = (0.01, 0.04, 0.12, 0.35)
"""The noise to assume at each new start, as a share of the picture's contrast."""


def _unheard(share: float) -> None:
    pass


@dataclass(frozen=True)
class Workshop:
    """Where the work is done and who hears of it. None of this changes the picture's recipe.

    `advance` is given shares that sum to 1. `watch` scores each iterate of an untiled picture.
    """

    remote: Mapper | None = None
    advance: Callable[[float], None] = _unheard
    watch: Callable[[Image], float | None] | None = None
    tile_pixels: int = tiles.TILE_PIXELS


@dataclass(frozen=True)
class Result:
    """`pixels` is unclipped, in the input's units. `residual_rms` is in 255ths of full scale."""

    pixels: Image
    survey: Survey
    history: list[Moment] = field(default_factory=list)
    residual_rms: float = 0.0
    span: float = 1.0
    """One of the solver's units, in the input's."""
    seconds: float = 0.0
    recovered: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def _float_type(observation: Observation) -> np.dtype[Any]:
    return np.result_type(observation.pixels.dtype, np.float32)


def _untouched(observation: Observation, found: Survey, degradation: Degradation) -> Result:
    pixels = observation.pixels.astype(_float_type(observation))
    if observation.undefined is not None:
        filled = observation.part(WHOLE, span=1.0)
        pixels[observation.undefined] = filled[observation.undefined]
    return Result(enlarge(pixels, degradation.scale, degradation.grid), found)


def _solve(observation: Observation, found: Survey, recipe: Recipe, workshop: Workshop) -> Result:
    optics, valid = recipe.optics, observation.valid
    scale, psf_side = (optics.scale, max(optics.kernel.shape)) if optics else (1, 0)
    wrap = optics is not None and optics.boundary == "periodic"
    layout = tiles.lay_out(observation.size, scale, psf_side, wrap, workshop.tile_pixels)
    if optics and wrap and len(layout) > 1:
        recipe = replace(recipe, optics=replace(optics, boundary="open"))
    watch = workshop.watch if len(layout) == 1 else None
    pieces = (
        Piece(
            recipe,
            tile.cut(observation.pixels),
            None if valid is None else tile.cut(valid),
            tile.own,
            watch,
        )
        for tile in layout
    )
    steps, ticks = recipe.plan.schedule.iterations, 0

    def tick() -> None:
        nonlocal ticks
        ticks += 1
        workshop.advance(1 / steps / len(layout))

    answers = (
        workshop.remote(solve_piece, pieces)
        if workshop.remote
        else (solve_piece(p, tick) for p in pieces)
    )
    rows, cols = observation.size
    pixels = np.zeros(
        (rows * scale, cols * scale, *observation.pixels.shape[2:]), _float_type(observation)
    )
    history: list[Moment] = []
    misfit, counted = 0.0, 0
    for tile, solved in zip(layout, answers, strict=True):
        tile.paste(solved.pixels, pixels, scale)
        history = max(history, solved.history, key=len)
        misfit, counted = misfit + solved.misfit, counted + solved.counted
        workshop.advance((1 - ticks / steps) / len(layout))
        ticks = 0
    pixels *= recipe.span
    pixels += recipe.offset
    residual = 255 * recipe.span / observation.peak * (misfit / counted) ** 0.5
    settings = {**resolved_settings(recipe, observation.peak), "tiles": len(layout)}
    return Result(pixels, found, history, residual, recipe.span, settings=settings)


def _solve_or_recover(
    observation: Observation, found: Survey, method: Method, workshop: Workshop
) -> Result:
    try:
        return _solve(observation, found, write_recipe(observation, found, method), workshop)
    except DivergenceError as error:
        if method.prescribed:
            raise RedError(
                f"{error} with the settings given; change them, or leave them out"
            ) from None
        cause = error
    noise = found.noise
    for share in _RECOVERIES:
        noise = max(2 * noise, share * found.contrast / method.noise_factor)
        gentler = replace(found, noise=noise, photons=None)
        recipe = without_patterns(write_recipe(observation, gentler, method))
        try:
            result = _solve(observation, gentler, recipe, workshop)
        except DivergenceError:
            continue
        level = 255 * noise / observation.peak
        warning = f"{cause}, and recovered by assuming noise of {level:.3g}; is the PSF right?"
        return replace(result, recovered=True, warnings=(warning,))
    raise RedError(
        f"{cause}, even with gentler settings; check the PSF, the noise level and the denoiser"
    )


def restore(
    observation: Observation,
    degradation: Degradation,
    method: Method,
    workshop: Workshop | None = None,
) -> Result:
    began, workshop = time.perf_counter(), workshop or Workshop()
    if (
        workshop.remote
        and observation.size[0] * observation.size[1] * degradation.scale**2 <= workshop.tile_pixels
    ):
        # One tile: the survey, which may estimate the PSF, goes to the worker with it.
        there = Workshop(watch=workshop.watch, tile_pixels=workshop.tile_pixels)
        (whole,) = workshop.remote(
            partial(restore, degradation=degradation, method=method, workshop=there), [observation]
        )
        workshop.advance(1.0)
        return cast(Result, whole)
    grey = observation.stored_as_colour and method.preset != "paper"
    if grey:
        observation = replace(observation, pixels=observation.pixels[..., 0])
    found = survey(observation, degradation, method)
    if found.nothing_to_do:
        result = _untouched(observation, found, degradation)
        workshop.advance(1.0)
    else:
        result = _solve_or_recover(observation, found, method, workshop)
    return replace(
        result,
        pixels=np.repeat(result.pixels[..., None], 3, 2) if grey else result.pixels,
        seconds=time.perf_counter() - began,
        warnings=(*found.warnings, *result.warnings),
    )
