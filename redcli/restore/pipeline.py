"""Restoring one picture or stack: estimate, configure, solve its tiles, and put them together."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, cast

import numpy as np

from redcli import progress
from redcli.arrays import Array, Image, Region
from redcli.denoisers.gain import doubts_about
from redcli.errors import RedError
from redcli.estimation.reader import FOOTROOM
from redcli.operators.base import ForwardModel
from redcli.operators.resampling import enlarge, lanczos
from redcli.restore import advice, channels, previewing, regions, remedies, tiles
from redcli.restore.blurs import UnknownBlur
from redcli.restore.config import SolverConfig, TileTask, Watch
from redcli.restore.configuring import configure
from redcli.restore.despeckling import despeckled
from redcli.restore.estimates import Estimates, estimate
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.findings import Findings, diagnose
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation, observe
from redcli.restore.protection.borders import inside_borders, with_borders
from redcli.restore.protection.fallback import has_fallback
from redcli.restore.protection.judge import CELL
from redcli.restore.protection.verdict import Cells, Verdict, pass_verdict, with_filled
from redcli.restore.settings import Degradation, Method
from redcli.restore.shrinking import smaller, with_change
from redcli.restore.simulation import stored
from redcli.restore.solve import TileResult, solve_tile
from redcli.solvers.loop import DivergenceError, IterationStats

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, but perhaps in other processes."""

# These only pace the progress bar. Finding a PSF takes about as long as solving this many pixels.
_SEARCH_PIXELS = 600_000
_SEARCH_HALF_WAY = 15  # Steps. Their number is not known beforehand, so each counts for less.


def _unheard(news: object) -> None:
    pass


@dataclass(frozen=True)
class Execution:
    """Where the work is done and who hears of it. None of this changes the solver's settings.

    `advance` is given shares that sum to 1, and `announce` the name of each stage as it begins.
    `watch` sees each iterate of an untiled picture. `tile_pixels` overrules the model's limit.
    If only a part is `wanted`, the rest of the result may be left unsolved. Unless the
    findings are `reported`, a blur that was given is not read as well.
    """

    remote: Mapper | None = None
    advance: Callable[[float], None] = _unheard
    watch: Watch | None = None
    tile_pixels: int | None = None
    announce: Callable[[str], None] = _unheard
    wanted: previewing.Shares | None = None
    reported: bool = True

    def part(self, share: float) -> "Execution":
        """For a piece of work that is this share of the whole."""
        return replace(self, advance=lambda done: self.advance(done * share))


@dataclass(frozen=True, eq=False)
class Contribution:
    """A merged frame's homography from the first, its share of the result and its brightness."""

    pose: Array
    weight: float
    exposure: float


@dataclass(frozen=True)
class Result:
    """`pixels` and `alpha` are unclipped floats in the input's units, at the output's size."""

    pixels: Image
    estimates: Estimates
    history: list[IterationStats] = field(default_factory=list)
    residual_rms: float = 0.0
    """In 255ths of full scale."""
    alpha: Image | None = None
    verdict: Verdict = field(default_factory=Verdict)
    seconds: float = 0.0
    recovered: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    deblurred_first: bool = False
    """Whether a blur was removed before the picture was enlarged."""
    contributions: tuple[Contribution | None, ...] = ()
    """One for each frame that was to be merged: None if it shows another scene."""

    @property
    def psf_trust(self) -> float | None:
        """For an estimated PSF: the judge's trust, or the estimator's own if none was passed."""
        confidence, trust = self.estimates.blur.confidence, self.verdict.trust
        return confidence if confidence is None or trust is None else trust


def as_shot(observation: Observation, degradation: Degradation) -> Image:
    """The input as a result: in floats, and interpolated to the size that is solved for."""
    pixels = observation.pixels.astype(observation.float_type)
    if degradation.resizes and observation.valid is not None:
        pixels = observation.part(observation.whole, unit=1.0)  # Hidden pixels must not bleed in.
    elif observation.undefined is not None:
        filled = observation.part(observation.whole, unit=1.0)
        pixels[observation.undefined] = filled[observation.undefined]
    return enlarge(pixels, degradation.scale, degradation.grid, kernel=lanczos)


def _doubts(method: Method) -> tuple[str, ...]:
    return () if method.is_baseline else doubts_about(method.engine)


def _solved_tiles(
    observation: Observation, config: SolverConfig, layout: list[tiles.Tile], execution: Execution
) -> Iterator[tuple[tiles.Tile, TileResult]]:
    valid, wrap = observation.valid, config.model.boundary == "periodic"
    tasks = (
        TileTask(
            config.within(tile.region),
            tile.cut(observation.pixels),
            None if valid is None else tile.cut(valid),
            tile.region,
            tile.own,
            wrap and len(layout) > 1,
            execution.watch if tile.region == observation.whole else None,
        )
        for tile in layout
    )
    steps, ticks = config.schedule.iterations, 0

    def tick() -> None:
        nonlocal ticks
        if ticks < steps:
            ticks += 1
            execution.advance(1 / steps / len(layout))

    remote = execution.remote
    answers = remote(solve_tile, tasks) if remote else (solve_tile(task, tick) for task in tasks)
    try:
        for tile, solved in zip(layout, answers, strict=True):
            execution.advance((1 - ticks / steps) / len(layout))
            ticks = 0
            yield tile, solved
    except DivergenceError as error:
        advice = (
            ", even with gentler settings; check the PSF, the noise level and the denoiser"
            if config.fallbacks
            else " with the settings given; change them, or leave them out"
        )
        raise RedError("; ".join([f"{error}{advice}", *_doubts(config.method)])) from None


def solve(
    observation: Observation, found: Estimates, method: Method, execution: Execution
) -> Result:
    """Restore under these estimates: solve the tiles, put them together and pass a verdict."""
    config, (rows, cols) = configure(observation, found, method), observation.size
    model, parts = config.model, list[TileResult]()
    pixels = np.zeros(model.unknown_shape(observation.pixels.shape), observation.float_type)
    cells = np.zeros((len(Cells._fields), -(-rows // CELL), -(-cols // CELL)), np.float32)
    layout, samples = previewing.lay_out(
        observation.shape, model, execution.tile_pixels, execution.wanted, config.judged
    )
    answers = _solved_tiles(observation, config, samples + layout, execution)
    if rated := [each.cells for _, each in islice(answers, len(samples)) if each.cells]:
        cells = previewing.like_samples(rated, cells.shape[1:])
    fallback = np.zeros_like(pixels) if has_fallback(config) else None
    for tile, solved in answers:
        tile.paste(solved.pixels, pixels, model.scale)
        if solved.cells:
            tile.paste_cells(np.array(solved.cells), cells, CELL)
        if fallback is not None and solved.fallback is not None:
            tile.paste(config.unit * solved.fallback, fallback, 1)
        parts.append(replace(solved, pixels=np.empty(0), fallback=None))
    pixels *= config.unit
    pixels += config.offset
    sure = found.blur.confidence
    verdict = (
        pass_verdict(pixels, Cells(*cells), observation, model.scale, model.grid, fallback, sure)
        if config.judged
        else Verdict(set_aside=float(Cells(*cells).aside.mean()))
    )

    warnings, worst = [], max(parts, key=lambda part: part.restarts)
    if worst.restarts:
        gentler, everywhere = config.fallbacks[worst.restarts - 1], all(p.restarts for p in parts)
        noise = 255 * gentler.found.noise / observation.peak
        warnings.append(
            f"{worst.divergence}{'' if everywhere else ' in part of the picture'}, and recovered "
            f"by assuming noise of {noise:.3g}; is the PSF right?"
        )
        config = gentler if everywhere else config
    squares = sum(part.squared_residual for part in parts) / sum(part.counted for part in parts)
    return Result(
        pixels,
        config.found,
        history=[s.scaled(config.unit) for s in max((part.history for part in parts), key=len)],
        residual_rms=255 * config.unit / observation.peak * squares**0.5,
        verdict=verdict,
        recovered=bool(worst.restarts),
        settings={**config.resolved_settings(observation.peak), "tiles": len(parts)},
        warnings=tuple(warnings),
    )


def diagnose_with_progress(
    observation: Observation, degradation: Degradation, execution: Execution
) -> tuple[Findings, BlurEstimate | None, Execution]:
    """As `diagnose`, with progress told while a PSF is sought, and the rest of the execution."""
    sought = isinstance(degradation.blur, UnknownBlur)
    execution.announce("finding the blur" if sought else "measuring the noise")
    most = _SEARCH_PIXELS / (_SEARCH_PIXELS + math.prod(observation.size)) if sought else 0.0
    steps, spent = 0, 0.0

    def step() -> None:
        nonlocal steps, spent
        steps += 1
        before, spent = spent, most * steps / (steps + _SEARCH_HALF_WAY)
        execution.advance(spent - before)

    with progress.listening(step):
        findings, blur = diagnose(observation, degradation, execution.reported)
    return findings, blur, execution.part(1 - spent)


def _activity(observation: Observation, degradation: Degradation) -> str:
    if degradation.resizes:
        return "enlarging"
    if degradation.blur is None:
        return "removing the noise"
    return "deblurring in 3-D" if observation.axes == 3 else "removing the blur"


def _mend(
    observation: Observation,
    findings: Findings,
    blur: BlurEstimate | None,
    degradation: Degradation,
    method: Method,
    execution: Execution,
) -> Result:
    seen, used = smaller(observation, blur) if blur else (observation, None)
    found = replace(estimate(seen, degradation, method, used), findings=findings)
    if found.nothing_to_do:
        execution.advance(1.0)
        verdict = Verdict("unchanged", found.blur.confidence)
        return Result(as_shot(observation, degradation), found, verdict=verdict)
    execution.announce(_activity(observation, degradation))
    result = solve(
        seen, found, method, execution if seen is observation else replace(execution, watch=None)
    )
    if blur and seen is not observation:
        pixels, estimates = with_change(observation, seen, result.pixels), result.estimates
        result = replace(result, pixels=pixels, estimates=replace(estimates, blur=blur))
    if result.verdict.outcome != "unchanged":
        return result
    reason = advice.no_better(found.blur.model.task, findings.blur, blur is not None)
    pixels, verdict = as_shot(observation, degradation), replace(result.verdict, reasons=(reason,))
    still_true = tuple(w for w in result.estimates.warnings if w not in found.saturation.warnings)
    found = replace(result.estimates, warnings=still_true)
    return replace(result, pixels=pixels, estimates=found, verdict=verdict, warnings=(reason,))


def _by_region(result: Result, observation: Observation) -> Result:
    found = result.estimates
    black = found.black - FOOTROOM * found.contrast
    shot = observation.part(observation.whole, black, found.contrast)
    change = regions.sharpened(shot, found.findings.blur.spread) - shot
    pixels = result.pixels + found.contrast * change
    return replace(result, pixels=pixels, verdict=Verdict())


def _mend_as_found(
    observation: Observation,
    findings: Findings,
    blur: BlurEstimate,
    degradation: Degradation,
    method: Method,
    execution: Execution,
) -> Result:
    """Deblurring removes noise too, and so does enlarging. Only a picture that needs both is solved
    twice, which gains about 0.5 dB over one solve under the product of the two blurs.
    """
    own_size, rest = remedies.at_own_size(degradation), remedies.besides_blur(degradation, findings)
    blur = blur if findings.blur.fault else replace(blur, warnings=())
    if rest is None:
        return _mend_blur(observation, findings, blur, own_size, method, execution)
    warnings, deblurred = blur.warnings, False
    if remedies.is_blur(blur):
        execution = execution.part(0.5) if rest.resizes else execution
        # Enlarging takes its estimates from all of the deblurred picture.
        whole = replace(execution, watch=None, wanted=None) if rest.resizes else execution
        first = _mend_blur(observation, findings, blur, own_size, method, whole)
        deblurred, warnings = first.verdict.outcome != "unchanged", first.warnings
        if deblurred and remedies.leaves_noise(first.verdict, findings, blur):
            deblurred, warnings = False, (advice.no_better("deblurring", findings.blur, True),)
        if deblurred and not rest.resizes:
            return first
        if deblurred:
            pixels = stored(first.pixels, observation)
            observation = replace(
                observation, pixels=pixels, jpeg_table=None, lossy=False, known_noise=None
            )
            rest = replace(rest, noise=NoiseLevel())
    result = _mend(observation, findings, None, rest, method, execution)
    return replace(result, warnings=(*warnings, *result.warnings), deblurred_first=deblurred)


def _mend_blur(
    observation: Observation,
    findings: Findings,
    blur: BlurEstimate | None,
    degradation: Degradation,
    method: Method,
    execution: Execution,
) -> Result:
    result = _mend(observation, findings, blur, degradation, method, execution)
    return _by_region(result, observation) if blur and blur.by_region else result


def restore_scene(
    observation: Observation, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    """Diagnose, estimate and solve, for a picture or a stack that is all scene."""
    sought = remedies.at_own_size(degradation) if degradation.as_found else degradation
    findings, blur, execution = diagnose_with_progress(observation, sought, execution)
    if blur and method.amount is not None:
        blur = remedies.with_softness(blur, findings, degradation, observation.levels.contrast)
    if blur and degradation.as_found:
        return _mend_as_found(observation, findings, blur, degradation, method, execution)
    return _mend_blur(observation, findings, blur, degradation, method, execution)


def _scene_of(observation: Observation, degradation: Degradation, method: Method) -> Region | None:
    """What lies inside the picture's borders, if it has any that are to be kept."""
    sought = method.protected and not degradation.resizes and degradation.boundary == "open"
    return inside_borders(observation) if sought else None


def examine(observation: Observation, degradation: Degradation, method: Method) -> Findings:
    """What `restore` would find wrong with the picture. No PSF is sought."""
    if separate := channels.unrelated_channels(observation, method):
        each = [examine(channel, degradation, method) for channel in separate]
        return next((findings for findings in each if findings.names), each[0])
    if observation.stored_as_colour:
        observation = replace(observation, pixels=observation.pixels[..., 0])
    observation = despeckled(observation)[0] if method.despeckle else observation
    scene = _scene_of(observation, degradation, method)
    seen = observation.cropped(scene) if scene else observation
    return diagnose(seen, replace(degradation, blur=None, scale=1))[0]


def _restore_inside_borders(
    observation: Observation, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    scene = _scene_of(observation, degradation, method)
    if scene is None:
        return restore_scene(observation, degradation, method, execution)
    wanted = execution.wanted and previewing.within(execution.wanted, scene, observation.size)
    execution = replace(execution, watch=None, wanted=wanted)
    result = restore_scene(observation.cropped(scene), degradation, method, execution)
    pixels = observation.pixels.astype(observation.float_type)
    pixels[scene] = result.pixels
    verdict = with_borders(result.verdict, scene, observation.size)
    return replace(result, pixels=pixels, verdict=verdict)


def interpolated_alpha(alpha: Image, scale: int, grid: str) -> Image:
    return np.clip(enlarge(alpha.astype(np.float32), scale, grid), alpha.min(), alpha.max())


def _restored_alpha(
    observation: Observation, degradation: Degradation, method: Method, execution: Execution
) -> Image | None:
    """An outline is often in the alpha alone, so it is enlarged as a picture of its own."""
    alpha, scale = observation.alpha, degradation.scale
    if alpha is None or not degradation.resizes:
        return alpha
    if not method.protected or not np.ptp(alpha) > 0:
        return interpolated_alpha(alpha, scale, degradation.grid)
    outline = observe(alpha, observation.peak, observation.step, None)
    plain = replace(degradation, noise=NoiseLevel("share", 0.0), linear=False, as_found=False)
    quiet = Execution(execution.remote, tile_pixels=execution.tile_pixels)
    return np.clip(restore_scene(outline, plain, method, quiet).pixels, alpha.min(), alpha.max())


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
    limit = execution.tile_pixels or ForwardModel.tile_limit
    if execution.remote and rows * cols * degradation.scale**2 <= limit:
        # One tile: the estimates, which may include the PSF, go to the worker with it.
        there = replace(execution, remote=None, advance=_unheard, announce=_unheard)
        job = partial(restore, degradation=degradation, method=method, execution=there)
        execution.announce(_activity(observation, degradation))
        (whole,) = execution.remote(job, [observation])
        execution.advance(1.0)
        return cast(Result, whole)
    if separate := channels.unrelated_channels(observation, method):
        each = replace(execution, watch=None).part(1 / len(separate))
        return channels.joined([restore(one, degradation, method, each) for one in separate])
    grey = observation.stored_as_colour and not method.defaults.published
    if grey:
        observation = replace(observation, pixels=observation.pixels[..., 0])
    observation, specks = despeckled(observation) if method.despeckle else (observation, 0)
    result = _restore_inside_borders(observation, degradation, method, execution)
    if specks:
        result = replace(
            result, verdict=with_filled(result.verdict, specks, rows * cols, "speckled")
        )
    return replace(
        result,
        pixels=np.repeat(result.pixels[..., None], 3, 2) if grey else result.pixels,
        alpha=_restored_alpha(observation, degradation, method, execution),
        seconds=time.perf_counter() - began,
        warnings=(*_doubts(method), *result.estimates.warnings, *result.warnings),
    )
