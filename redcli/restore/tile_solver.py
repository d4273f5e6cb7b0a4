"""Solving one tile. This is the work that is sent to other processes and machines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Denoiser, Image, Planes
from redcli.degradation import light, surroundings
from redcli.degradation.clipped_noise import unclipped
from redcli.degradation.conjugate_gradients import dot, rms
from redcli.degradation.lamps import Lamps, find_lamps
from redcli.degradation.operator import Operator, Optics
from redcli.degradation.problem import Problem
from redcli.degradation.resampling import enlarge
from redcli.degradation.weighted_problem import Photons, Sensor, WeightedProblem
from redcli.restore import engines, self_similarity
from redcli.restore.observation import Region, filled, floats
from redcli.restore.presets import Plan
from redcli.restore.settings import Method
from redcli.solvers import BASELINES, load_solver
from redcli.solvers.loop import DivergenceError, Moment, drive
from redcli.solvers.squared_prior import squared

_BEST_VIEWS, _BEST_DENOISING_VIEWS = 2, 8
_RINGING = 0.04
_CLEAN, _CLEAN_REACH = 0.6 / 255, 8


@dataclass(frozen=True)
class Recipe:
    """All that the tiles of a picture share. The solver works on (pixels − offset)/span.

    With no `optics` the job is one call of the denoiser.
    """

    method: Method
    plan: Plan
    optics: Optics | None
    sensor: Sensor
    offset: float
    span: float
    contrast: float
    ceiling: float | None = None
    round_luma: bool = False
    lamps: bool = False
    clipped_noise: float = 0.0
    """The deviation of noise to continue past black and white, if that is to be done."""


@dataclass(frozen=True)
class Piece:
    """A tile's pixels in the file's units. `watch` scores an iterate for the report's curves."""

    recipe: Recipe
    pixels: Image
    valid: Image | None
    own: Region
    watch: Callable[[Image], float | None] | None = None


@dataclass(frozen=True)
class Solved:
    """`pixels` is in the solver's units, and `misfit` a sum of squares over `counted` values."""

    pixels: Image
    history: list[Moment]
    misfit: float
    counted: int


def _planes(image: Image) -> Planes:
    return image[None] if image.ndim == 2 else np.ascontiguousarray(image.transpose(2, 0, 1))


def _image(planes: Planes) -> Image:
    return planes[0] if len(planes) == 1 else planes.transpose(1, 2, 0)


def _split(image: Image, recipe: Recipe) -> tuple[Planes, Callable[[Planes], Image]]:
    """The planes to restore, and the way from restored ones back to a picture."""
    if image.ndim == 2 or not recipe.method.luma_only:
        return _planes(image), _image
    luma = light.luma(image)
    chroma = image - luma[..., None]
    if recipe.optics:
        chroma = enlarge(chroma, recipe.optics.scale, recipe.optics.grid)
    if recipe.method.preset != "paper":
        return luma[None], lambda planes: chroma + planes[0, ..., None]
    studio = light.studio_luma(image) if recipe.round_luma else (16 + 219 * luma) / 255
    return studio[None], lambda planes: chroma + (255 * planes[0, ..., None] - 16) / 219


def make_problem(observed: Planes, valid: Image | None, recipe: Recipe, optics: Optics) -> Problem:
    operator = Operator(optics, (observed.shape[1], observed.shape[2]))
    given = (observed, operator, recipe.plan.noise, recipe.contrast, valid, recipe.ceiling)
    if recipe.sensor == Sensor() and optics.boundary != "reflect":
        return Problem(*given)
    return WeightedProblem(*given, sensor=recipe.sensor)


def make_denoiser(recipe: Recipe, channels: int) -> tuple[Denoiser, int]:
    """The solver's f, and how many calls of the engine each call of it makes."""
    method = recipe.method
    if method.solver in BASELINES:
        return lambda x, sigma: x, 0
    if (
        recipe.plan.learned
        and recipe.optics
        and (network := engines.restoring_network(method, channels, recipe.optics))
    ):
        views = _BEST_VIEWS if method.preset == "best" else 1
        return engines.Informed(network, recipe.optics, recipe.plan.noise, views), views
    # Never the large network, which is better at one call but drifts when it is iterated.
    denoise = engines.plain(method.engine, channels)
    return (squared(denoise), 2) if method.prior == "squared" else (denoise, 1)


def _without_photon_noise(
    y: Planes, denoise: Denoiser, photons: Photons, strength: float
) -> Planes:
    """Anscombe's transform makes the noise uniform; Mäkitalo and Foi's inverse is unbiased."""
    counts = np.maximum((y - photons.dark) / photons.gain, -3 / 8)
    calm = np.maximum(denoise(2 * np.sqrt(counts + 3 / 8), strength), 1.5**0.5)
    counts = calm**2 / 4 - 1 / 8 + 1.5**0.5 * (1 / 4 / calm + 5 / 8 / calm**3) - 11 / 8 / calm**2
    return counts * photons.gain + photons.dark


def _denoised(y: Planes, recipe: Recipe) -> tuple[Planes, list[Moment]]:
    method = recipe.method
    ours = engines.network_for(method.engine, len(y)) is not None
    views = _BEST_DENOISING_VIEWS if ours and method.preset == "best" else 1
    denoise = engines.plain(method.engine, len(y), views, large=method.preset != "fast")
    if recipe.sensor.photons:
        x = _without_photon_noise(y, denoise, recipe.sensor.photons, method.strength)
    else:
        x = denoise(y, recipe.plan.noise)
        if views > 1:
            x = self_similarity.after_denoising(y, x, recipe.plan.noise)
    return x, [Moment(views, 0.0, rms(x - y))]


def iterate(
    problem: Problem, recipe: Recipe, watch: Callable[[Planes], float | None] | None = None
) -> tuple[Planes, list[Moment]]:
    plan = recipe.plan
    denoise, cost = make_denoiser(recipe, len(problem.observed))
    start = problem.first_guess() if plan.wiener_start else problem.plain_guess()
    start = surroundings.with_edges_outside(problem, start, plan.edge_rounds)
    x, history = drive(load_solver(plan.solver), problem, denoise, start, plan.schedule, watch)
    return x, [replace(moment, calls=moment.calls * cost) for moment in history]


def _finished(problem: Problem, x: Planes, recipe: Recipe, steps: int) -> Planes:
    """The steps that end a learned deblurring. Neither helps when enlarging."""
    if problem.operator.optics.scale > 1:
        return x
    if recipe.method.preset == "best":
        weight = recipe.plan.schedule.opening[:steps][-1].weight
        x = self_similarity.after_restoring(problem, x, weight)
    # With next to no noise, the network's own error is the larger, so the data get the last word.
    if problem.noise < _CLEAN * recipe.contrast:
        excess = float(np.clip(rms(problem.misfit(x)) / problem.noise, 0.5, 1.5))
        x = problem.fit_near(x, (_CLEAN_REACH * excess**1.5 * problem.noise) ** -2)
    return x


def _lamps(image: Image, recipe: Recipe) -> Lamps | None:
    if not recipe.lamps or recipe.optics is None or recipe.ceiling is None:
        return None
    return find_lamps(image, recipe.optics.psf, recipe.ceiling, -recipe.offset / recipe.span)


def _check_sound(frame: Planes, misfit: Planes, y: Planes, recipe: Recipe) -> None:
    """Our own schedule answers for its result too, and not only for staying finite."""
    if recipe.method.prescribed or recipe.method.solver in BASELINES:
        return
    if rms(misfit) > 3 * recipe.plan.noise + 0.1 * recipe.contrast:
        raise DivergenceError("the solver diverged: its result does not fit the picture")
    # An integer file knows where black is, and only ringing goes far below that.
    black = min(-recipe.offset / recipe.span, float(y.min()))
    if (
        recipe.ceiling is not None
        and rms(np.minimum(frame - black, 0)) > _RINGING * recipe.contrast
    ):
        raise DivergenceError("the solver diverged into ringing")


def solve_piece(piece: Piece, tick: Callable[[], None] | None = None) -> Solved:
    recipe = piece.recipe
    image, valid = floats(piece.pixels, piece.valid, recipe.offset, recipe.span), piece.valid
    lamps = _lamps(image, recipe)
    if lamps:
        valid = ~lamps.streaks if valid is None else valid & ~lamps.streaks
    seen = filled(image, ~lamps.streaks) if lamps else image
    if recipe.clipped_noise and recipe.ceiling is not None:
        seen = unclipped(seen, recipe.clipped_noise, -recipe.offset / recipe.span, recipe.ceiling)
    y, join = _split(seen, recipe)
    if recipe.optics is None:
        frame, history = _denoised(y, recipe)
        misfit = y - frame
    else:
        problem = make_problem(y, valid, recipe, recipe.optics)
        crop = problem.operator.crop

        def watch(x: Planes) -> float | None:
            if tick:
                tick()
            return piece.watch(join(crop(x)) * recipe.span + recipe.offset) if piece.watch else None

        x, history = iterate(problem, recipe, watch)
        if recipe.plan.learned:
            x = _finished(problem, x, recipe, len(history))
        frame, misfit = crop(x), problem.misfit(x)
        _check_sound(frame, misfit, y, recipe)
    misfit = misfit[:, piece.own[0], piece.own[1]]
    restored = lamps.put_back(join(frame), image) if lamps else join(frame)
    return Solved(restored, history, dot(misfit, misfit), misfit.size)
