"""Restoring one tile. This is the work that is sent to other processes and machines."""

from collections.abc import Callable
from dataclasses import dataclass

from redcli.arrays import Image, Mask, Planes, Region, image_of, planes_of
from redcli.fidelity import srgb
from redcli.fidelity.conjugate_gradients import dot
from redcli.operators.resampling import enlarge
from redcli.restore.config import SolverConfig
from redcli.restore.denoising import denoised
from redcli.restore.inversion import Inversion
from redcli.restore.observation import filled, floats
from redcli.restore.stages import restarts
from redcli.restore.stages.highlights import Highlights, find_highlights
from redcli.restore.stages.unclipping import unclipped
from redcli.solvers.loop import IterationStats


@dataclass(frozen=True)
class TileTask:
    """`pixels` is `region` of the observation, in the file's units. It answers for `own` of that.

    `watch` scores an iterate for the report's curves.
    """

    config: SolverConfig
    pixels: Image
    valid: Mask | None
    region: Region
    own: Region
    watch: Callable[[Image], float | None] | None = None


@dataclass(frozen=True)
class TileResult:
    """In the solver's units. `squared_residual` is a sum over `counted` values."""

    pixels: Image
    history: list[IterationStats]
    squared_residual: float
    counted: int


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


def _highlights(image: Image, task: TileTask) -> Highlights | None:
    config = task.config
    if "highlights" not in config.stages or config.model is None or config.ceiling is None:
        return None
    psf = config.model.local_convolution(task.region).psf
    return find_highlights(image, psf, config.ceiling, config.zero)


def solve_tile(task: TileTask, tick: Callable[[], None] | None = None) -> TileResult:
    """`tick` is called after each of the solver's steps."""
    config = task.config
    image = floats(task.pixels, task.valid, config.offset, config.unit)
    seen, valid = image, task.valid
    if lit := _highlights(image, task):
        seen, valid = filled(image, ~lit.streaks), ~lit.streaks & (True if valid is None else valid)
    if "unclipping" in config.stages and config.ceiling is not None:
        seen = unclipped(seen, config.measured_noise, config.zero, config.ceiling)
    y, join = _split(seen, config)
    if config.model is None:
        frame, history = denoised(y, config)
        residual = y - frame
    else:
        inversion = Inversion(y, valid, config.model, task.region, config)
        fidelity, crop = inversion.fidelity, inversion.fidelity.operator.crop

        def watch(x: Planes) -> float | None:
            if tick:
                tick()
            return task.watch(join(crop(x)) * config.unit + config.offset) if task.watch else None

        x, history = inversion.iterate(watch)
        x = inversion.finish(x)
        frame, residual = crop(x), fidelity.residual(x)
        if "restarts" in config.stages:
            restarts.check_sound(frame, residual, fidelity.data, config.zero)
    residual = residual[:, task.own[0], task.own[1]]
    restored = lit.put_back(join(frame), image) if lit else join(frame)
    return TileResult(restored, history, dot(residual, residual), residual.size)
