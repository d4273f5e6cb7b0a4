"""Restoring one tile. This is the work that is sent to other processes and machines."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Array, Image, Mask, Planes, Region, image_of, planes_of
from redcli.fidelity import srgb
from redcli.fidelity.conjugate_gradients import dot
from redcli.operators.morphology import filled, per_pixel
from redcli.operators.resampling import block_means, enlarge
from redcli.restore.config import SolverConfig
from redcli.restore.denoising import denoised
from redcli.restore.inversion import Inversion
from redcli.restore.observation import floats
from redcli.restore.protection import judge
from redcli.restore.protection.flats import flat_areas
from redcli.restore.protection.screening import Screened, screened
from redcli.restore.protection.verdict import Cells
from redcli.restore.stages import deringing, lamps, restarts
from redcli.restore.stages.cleaning import cleaned
from redcli.restore.stages.highlights import Highlights, find_highlights
from redcli.restore.stages.unclipping import unclipped
from redcli.solvers.loop import DivergenceError, IterationStats

Tick = Callable[[], None]


@dataclass(frozen=True)
class TileTask:
    """`pixels` is `region` of the observation, in the file's units. It answers for `own` of that.

    A `wrapped` tile is part of a periodic picture, and has read on past its edges. `watch` scores
    an iterate for the report's curves.
    """

    config: SolverConfig
    pixels: Image
    valid: Mask | None
    region: Region
    own: Region
    wrapped: bool = False
    watch: Callable[[Image], float | None] | None = None


@dataclass(frozen=True)
class TileResult:
    """In the solver's units. `squared_residual` is a sum over `counted` values.

    `cells` covers the tile's own part. A tile that diverged says why, and how often it restarted.
    """

    pixels: Image
    history: list[IterationStats]
    squared_residual: float
    counted: int
    cells: Cells
    restarts: int
    divergence: str


@dataclass(frozen=True)
class Fit:
    """The solver's answer for a scene, in the solver's units."""

    pixels: Image
    residual: Planes
    history: list[IterationStats]
    mended: Image | None = None
    """`pixels` without their ringing. The judge is not shown this: ringing is its evidence."""
    restarts: int = 0
    divergence: str = ""


def _split(image: Image, config: SolverConfig) -> tuple[Planes, Callable[[Planes], Image]]:
    """The planes to restore, and the way from restored ones back to a picture."""
    if image.ndim == 2 or not config.method.luma_only:
        return planes_of(image), image_of
    luma = srgb.luma(image)
    chroma = image - luma[..., None]
    if config.model:
        chroma = enlarge(chroma, config.model.scale, config.model.grid)
    if not config.method.defaults.published:
        return luma[None], lambda planes: chroma + planes[0, ..., None]
    studio = srgb.studio_luma(image) if config.eight_bit else (16 + 219 * luma) / 255
    return studio[None], lambda planes: chroma + (255 * planes[0, ..., None] - 16) / 219


def _fit(
    scene: Image, valid: Mask | None, config: SolverConfig, task: TileTask, tick: Tick | None
) -> Fit:
    y, join = _split(scene, config)
    if config.model is None:
        frame, history = denoised(y, config)
        return Fit(join(frame), y - frame, history)
    if "cleaning" in config.stages and config.noise_profile:
        y = cleaned(y, config.cleaned_noise, config.noise_profile)
    model = config.model.opened() if task.wrapped else config.model
    inversion = Inversion(y, valid, model, task.region, config)
    fidelity, crop = inversion.fidelity, inversion.fidelity.operator.crop

    def watch(x: Planes) -> float | None:
        if tick:
            tick()
        return task.watch(join(crop(x)) * config.unit + config.offset) if task.watch else None

    x, history = inversion.iterate(watch)
    x = inversion.finish(x)
    frame, residual = crop(x), fidelity.residual(x)
    if "restarts" in config.stages:
        # Drawings overshoot when they are enlarged, and are none the worse for it.
        black = None if config.screen and model.scale > 1 else config.zero
        restarts.check_sound(frame, residual, fidelity.data, black)
    if config.sensor.lamps:
        frame = lamps.clipped_like(frame, y) if config.rough_psf else np.minimum(frame, 1)
    if "deringing" not in config.stages:
        return Fit(join(frame), residual, history)
    mended = deringing.without_ringing(y, frame, inversion.local.psf, config.noise, config.contrast)
    return Fit(join(frame), residual, history, join(mended))


def _fit_or_restart(scene: Image, valid: Mask | None, task: TileTask, tick: Tick | None) -> Fit:
    try:
        return _fit(scene, valid, task.config, task, tick)
    except DivergenceError as error:
        cause = error
    for count, gentler in enumerate(task.config.fallbacks, 1):
        with suppress(DivergenceError):
            fit = _fit(scene, valid, gentler, task, tick)
            return replace(fit, restarts=count, divergence=str(cause))
    raise cause


def _highlights(image: Image, task: TileTask) -> Highlights | None:
    config = task.config
    if "highlights" not in config.stages or config.model is None or config.ceiling is None:
        return None
    psf = config.model.local_convolution(task.region).psf
    return find_highlights(image, psf, config.ceiling, config.zero)


def _screened(image: Image, task: TileTask) -> Screened:
    config = task.config
    if config.screen is None:
        return Screened(image)

    def restore_brightly() -> Image | None:
        if bright := config.bright:
            ratio = config.unit / bright.unit
            with suppress(DivergenceError):
                unwatched = replace(task, watch=None)
                return _fit(image * ratio, task.valid, bright, unwatched, None).pixels / ratio
        return None

    model = config.model.local_convolution(task.region) if config.model else None
    return screened(image, model, config.screen, restore_brightly)


def _with_flat_areas(restored: Image, image: Image, config: SolverConfig) -> Image:
    if not config.keeps_flat_areas or (flat := flat_areas(image)) is None:
        return restored
    scale = config.model.scale if config.model else 1
    flat, colours = (x.repeat(scale, 0).repeat(scale, 1) for x in (flat, image))
    return np.where(per_pixel(flat, restored), colours, restored)


def restore_tile(task: TileTask, tick: Tick | None = None) -> tuple[Image, Screened, Fit]:
    """The restored tile, with what the solver was given and what it made of that."""
    config = task.config
    image = floats(task.pixels, task.valid, config.offset, config.unit)
    lit = _highlights(image, task)
    found = _screened(filled(image, ~lit.streaks) if lit else image, task)
    found = found.with_aside(lit.streaks) if lit else found
    scene, valid = found.scene, task.valid
    if found.aside is not None:
        valid = ~found.aside if valid is None else valid & ~found.aside
    if "unclipping" in config.stages and config.ceiling is not None:
        scene = unclipped(scene, config.measured_noise, config.zero, config.ceiling)
    fit = _fit_or_restart(scene, valid, task, tick)
    pixels = fit.pixels if fit.mended is None else fit.mended
    restored = found.put_back(lit.put_back(pixels, image) if lit else pixels, image)
    return _with_flat_areas(restored, image, config), found, fit


def case_for(task: TileTask, found: Screened, fit: Fit) -> judge.Case | None:
    """What the judge is shown: the scene alone, without its lights or what was kept as shot."""
    config = task.config
    if config.model is None:
        return None
    model = config.model.local_convolution(task.region)
    before = enlarge(srgb.luma(found.scene), model.scale, model.grid) / config.contrast
    after = srgb.luma(fit.pixels) / config.contrast
    if found.sharp is not None:
        after = np.where(found.sharp, before, after)
    residual = (
        (fit.residual.mean(0) / config.contrast).repeat(model.scale, 0).repeat(model.scale, 1)
    )
    noise = config.noise / config.contrast
    return judge.Case(before, after, residual, model, noise, config.estimated_psf)


def _cells(task: TileTask, found: Screened, fit: Fit) -> Cells:
    none = np.zeros([-(-side // judge.CELL) for side in task.pixels.shape[:2]], np.float32)
    merit, change = none + 1, none
    if task.config.judged and (case := case_for(task, found, fit)):
        merit = judge.merit(case, task.config.borne_out)
        change = block_means((case.after - case.before) ** 2, judge.CELL * case.model.scale)
        if fit.restarts and case.estimated:
            merit = none  # The estimate is wrong, and a result so smoothed hides that.

    def shares(mask: Mask | None) -> Array:
        return none if mask is None else block_means(mask, judge.CELL)

    layers = merit, change, shares(found.aside), shares(found.sharp), shares(found.defects)
    own = tuple(slice(s.start // judge.CELL, -(-s.stop // judge.CELL)) for s in task.own)
    return Cells(*(layer[own] for layer in layers))


def solve_tile(task: TileTask, tick: Tick | None = None) -> TileResult:
    """`tick` is called after each of the solver's steps."""
    restored, found, fit = restore_tile(task, tick)
    residual, cells = fit.residual[:, task.own[0], task.own[1]], _cells(task, found, fit)
    squares = dot(residual, residual)
    return TileResult(
        restored, fit.history, squares, residual.size, cells, fit.restarts, fit.divergence
    )
