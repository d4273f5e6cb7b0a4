"""Restoring one tile. This is the work that is sent to other processes and machines."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Array, Image, Planes, image_of, planes_of
from redcli.fidelity import srgb
from redcli.fidelity.conjugate_gradients import dot
from redcli.operators.resampling import block_means
from redcli.restore.config import SolverConfig, TileTask
from redcli.restore.protection import judge
from redcli.restore.protection.fallback import has_fallback, readers_change
from redcli.restore.protection.verdict import Cells, convincing
from redcli.restore.stages import TileState
from redcli.solvers.loop import DivergenceError, IterationStats

Tick = Callable[[], None]


@dataclass(frozen=True)
class Fit:
    """The solver's answer for a scene, in the solver's units. It says why, if it restarted."""

    pixels: Image
    residual: Planes
    history: list[IterationStats]
    mended: Image | None = None
    rating: tuple[Array, Array] | None = None
    restarts: int = 0
    divergence: str = ""


@dataclass(frozen=True)
class TileResult:
    """`squared_residual` is a sum over `counted` values, and `cells` covers the tile's own part."""

    pixels: Image
    history: list[IterationStats]
    squared_residual: float
    counted: int
    cells: Cells | None
    restarts: int
    divergence: str
    fallback: Image | None = None
    """The blur reader's change to the shot, if the judge doubted the solver's."""


def _split(image: Image, config: SolverConfig) -> tuple[Planes, Callable[[Planes], Image]]:
    """The planes to restore, and the way from restored ones back to a picture."""
    if not config.luma_only:
        return planes_of(image, config.model.axes), image_of
    luma = srgb.luma(image)
    chroma = config.model.initial(image - luma[..., None])
    if not config.method.defaults.published:
        return luma[None], lambda planes: chroma + planes[0, ..., None]
    studio = srgb.studio_luma(image) if config.eight_bit else (16 + 219 * luma) / 255
    return studio[None], lambda planes: chroma + (255 * planes[0, ..., None] - 16) / 219


def _fit(scene: Image, task: TileTask, tick: Tick | None = None) -> Fit:
    config = task.config
    y, join = _split(scene, config)
    problem = config.problem(y, task.valid, task)
    crop = problem.operator.crop

    def watch(x: Planes, stats: IterationStats) -> float | None:
        if tick:
            tick()
        picture = join(crop(x)) * config.unit + config.offset if task.watch else x
        return task.watch(picture, stats.scaled(config.unit)) if task.watch else None

    problem.solve(watch)
    mended = None if problem.mended is None else join(problem.mended)
    return Fit(join(problem.frame), problem.residual, problem.history, mended, problem.rating)


def _fit_or_restart(scene: Image, task: TileTask, tick: Tick | None) -> Fit:
    try:
        return _fit(scene, task, tick)
    except DivergenceError as error:
        cause = error
    for count, gentler in enumerate(task.config.fallbacks, 1):
        with suppress(DivergenceError):
            fit = _fit(scene, replace(task, config=gentler), tick)
            return replace(fit, restarts=count, divergence=str(cause))
    raise cause


def restore_tile(task: TileTask, tick: Tick | None = None) -> tuple[Image, TileState, Fit]:
    """The restored tile, with what the solver was given and what it made of that."""
    shot = task.config.problem.picture(task)
    tile = TileState(task, shot, shot, lambda x, other: _fit(x, replace(other, watch=None)).pixels)
    for stage in task.config.stages:
        stage.before(tile)
    if tile.aside is not None:
        task = replace(task, valid=~tile.aside if task.valid is None else task.valid & ~tile.aside)
    fit = _fit_or_restart(tile.scene, task, tick)
    restored = fit.pixels if fit.mended is None else fit.mended
    while tile.finishes:
        restored = tile.finishes.pop(0)(restored)
    return restored, tile, fit


def case_for(tile: TileState, fit: Fit) -> judge.Case | None:
    """What the judge is shown: the scene alone, without its lights or what was kept as shot."""
    config, model = tile.task.config, tile.task.local
    if model is None:
        return None
    before = model.initial(srgb.luma(tile.scene)) / config.contrast
    after = srgb.luma(fit.pixels) / config.contrast
    if tile.sharp is not None:
        after = np.where(tile.sharp, before, after)
    residual = (
        (fit.residual.mean(0) / config.contrast).repeat(model.scale, 0).repeat(model.scale, 1)
    )
    noise, found = config.noise / config.contrast, config.found
    evidence = found.blur.confidence, found.findings.blur
    return judge.Case(before, after, residual, model, noise, *evidence)


def _cells(tile: TileState, fit: Fit, restored: Image) -> tuple[Cells, Image | None]:
    task, fallback = tile.task, None
    none = np.zeros([-(-side // judge.CELL) for side in task.pixels.shape[:2]], np.float32)
    own = tuple(slice(s.start // judge.CELL, -(-s.stop // judge.CELL)) for s in task.own)

    def means(plane: Array | None) -> Array:
        return (none if plane is None else block_means(plane, judge.CELL))[own]

    alpha, change = fit.rating or (none + 1, none)
    if case := case_for(tile, fit) if task.config.judged else None:
        alpha = judge.predicted_alpha(case)
        change = block_means((case.after - case.before) ** 2, judge.CELL * case.model.scale)
    cells = Cells(
        alpha[own], change[own], *map(means, (tile.aside, tile.sharp, tile.defects, None))
    )
    if case and case.confidence is not None and fit.restarts:
        # The estimate is wrong, and a result so smoothed hides that.
        return cells._replace(alpha=none[own]), None
    if case and has_fallback(task.config) and not convincing(cells):
        fallback = readers_change(tile, restored)
        shared = srgb.luma(fallback) / task.config.contrast * (case.after - case.before)
        cells = cells._replace(shared=means(shared))
    return cells, fallback


def solve_tile(task: TileTask, tick: Tick | None = None) -> TileResult:
    """`tick` is called after each of the solver's steps."""
    restored, tile, fit = restore_tile(task, tick)
    rated = task.config.judged or tile.aside is not None
    cells, fallback = _cells(tile, fit, restored) if rated else (None, None)
    residual = fit.residual[(slice(None), *task.own)]
    squares = dot(residual, residual)
    return TileResult(
        restored, fit.history, squares, residual.size, cells, fit.restarts, fit.divergence, fallback
    )
