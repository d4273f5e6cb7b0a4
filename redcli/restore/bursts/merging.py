"""From a burst to one observation, its forward model and its noise, and through the pipeline."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Planes, Psf, image_of
from redcli.errors import RedError
from redcli.estimation.burst_blur import is_sharp
from redcli.estimation.noise import NoiseMap
from redcli.estimation.registration import LEAST_SIDE
from redcli.operators import psf as psfs
from redcli.operators import warping
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.frames import Frames
from redcli.operators.resampling import block_means
from redcli.operators.warping import Pose
from redcli.restore.blurs import Blur, UnknownBlur
from redcli.restore.bursts.aligning import Alignment, align
from redcli.restore.bursts.pairs import Pair
from redcli.restore.bursts.shots import Shot
from redcli.restore.bursts.sums import Bins, Coaddition, Mean
from redcli.restore.bursts.transients import without_transients
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.findings import Findings
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.pipeline import (
    Contribution,
    Execution,
    Result,
    examine,
    interpolated_alpha,
    restore,
    solve,
)
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Degradation, Method

_MAP_STEP = 4
_EVEN = 0.3  # Noise whose level varies by less is taken to be the same everywhere.
_SHIFTED = 0.15  # Pixels off the first frame's grid, from which a frame shows something new.
_BINNING_ERROR = 0.003  # Of the contrast.
_ALIGNING, _SUMMING = 0.2, 0.3  # Shares of the progress bar.


@dataclass(frozen=True, eq=False)
class CoaddedBlur(Blur):
    error = 0.003


def _pixels(planes: Planes, like: Shot) -> Image:
    pixels = image_of(planes).astype(like.seen.float_type, order="C")
    pixels *= like.unit
    pixels += like.black
    return pixels


def merged(first: Shot, planes: Planes, weight: Array) -> Observation:
    """The mean of frames whose weights sum to `weight`, with the noise that is left in it."""
    seen = replace(first.seen, pixels=_pixels(planes, first), jpeg_table=None, known_noise=None)
    own, variance = first.noise, block_means(1 / weight, _MAP_STEP)
    usual, stripes = float(np.median(variance)), None
    if first.given.kind == "auto" and own.level and usual < 1:
        # What the frames share, such as a sensor's pattern or a repeated frame, does not fall.
        left, stripes = (seen.noise.level / own.level) ** 2, seen.noise.stripes
        shared = float(np.clip((left - variance.mean()) / (1 - usual), 0, 1))
        variance, usual = shared + (1 - shared) * variance, shared + (1 - shared) * usual
    elif usual >= 1:
        stripes = own.stripes
    factors = np.sqrt(ndimage.uniform_filter(variance, 3) / usual)[1:, 1:]
    if own.by_place:
        factors *= own.by_place.at(tuple(np.s_[_MAP_STEP:n:_MAP_STEP] for n in seen.size))
    factor, light = usual**0.5, own.by_brightness
    noise = replace(
        own,
        level=factor * own.level,
        in_luma=factor * own.in_luma,
        finest=factor * own.finest,
        profile=own.profile and own.profile.scaled(factor),
        by_brightness=replace(light, gain=usual * light.gain),
        by_place=NoiseMap(factors, _MAP_STEP) if np.ptp(factors) > _EVEN else None,
        stripes=stripes,
    )
    return replace(seen, known_noise=noise)


def as_of(first: Shot, result: Result, colour: bool, findings: Findings) -> Result:
    """With the first frame's channels, and with its own noise and faults for the report."""
    profile = first.noise.profile if first.given.kind == "auto" else None
    found = replace(result.estimates, noise=first.unit * first.deviation, noise_profile=profile)
    found = replace(found, photons=found.photons and first.noise.photons, findings=findings)
    pixels = np.dstack(3 * [result.pixels]) if colour and result.pixels.ndim == 2 else result.pixels
    return replace(result, pixels=pixels, estimates=found)


def _solve_bins(
    bins: Bins, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    first, scale, blur = bins.first, bins.scale, degradation.blur
    seen = Observation(_pixels(bins.finish(), first), first.seen.peak)
    usual = float(bins.weight.mean(dtype=float))
    bins.weight /= usual
    name, given = (
        (blur.name, blur.kernel) if blur and blur.kernel is not None else (f"box:{scale}", None)
    )
    kernel = ConvolutionModel(psfs.from_spec(name) if given is None else given, scale).kernel
    model = Frames(ConvolutionModel(np.pad(kernel, 2)), bins.weight, bins.offsets)
    error = first.unit * _BINNING_ERROR
    noise = float(np.hypot(first.unit * first.deviation / usual**0.5, error))
    if photons := first.noise.photons:
        photons = replace(photons, gain=photons.gain / usual, floor=noise**2 / 4)
    found = Estimates(first.black, first.unit, BlurEstimate(model, name), noise, photons)
    execution.announce("enlarging" if scale > 1 else "demosaicing")
    result, alpha = solve(seen, found, method, execution), first.seen.alpha
    return replace(
        result, alpha=None if alpha is None else interpolated_alpha(alpha, scale, "center")
    )


def _deblurred(seen: Observation, psf: Psf, method: Method, execution: Execution) -> Result:
    known = Degradation(CoaddedBlur("frames", psf), linear=False)
    return restore(seen, known, replace(method, exact_psf=True), execution)


def _restore_sum(
    total: Mean | Bins, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    """A blur that the frames' model does not hold is removed afterwards."""
    first, blur = total.first, degradation.blur
    rest = replace(degradation, noise=NoiseLevel(), bayer=None)
    again = isinstance(blur, UnknownBlur) if isinstance(total, Bins) else blur is not None
    opening = replace(execution.part(1 / 2), watch=None, wanted=None) if again else execution
    if isinstance(total, Bins):
        result, rest = _solve_bins(total, degradation, method, opening), replace(rest, scale=1)
    else:
        seen = merged(first, total.finish(), total.weight)
        del total.total, total.weight
        if not isinstance(total, Coaddition) or total.psf.size == 1:
            return restore(seen, rest, method, execution)
        result = _deblurred(seen, total.psf, method, opening)
    if not again:
        return result
    seen = Observation(result.pixels, first.seen.peak, alpha=result.alpha)
    return restore(seen, rest, method, execution.part(1 / 2))


def _samples_anew(pose: Pose, size: tuple[int, ...]) -> bool:
    places = warping.moved(pose, *np.ix_(*(np.arange(1, 4) * side // 4 for side in size)))
    return bool(np.abs(places - places.round()).max() > _SHIFTED)


def _choose_sum(
    first: Shot, found: dict[int, Alignment], scale: int, method: Method, execution: Execution
) -> tuple[Mean | Bins, dict[int, Alignment]]:
    """With the frames that it takes. Only sharp ones can tell what lies between pixels."""
    sharp = {
        index: replace(each, kernel=None)
        for index, each in found.items()
        if each.kernel is None or is_sharp(each.kernel)
    }
    shifted = any(_samples_anew(each.pose, first.seen.size) for each in sharp.values())
    if 0 in sharp and (first.mosaic or (scale > 1 and shifted)):
        return Bins(first, scale), sharp
    if (kernel := found[0].kernel) is None:
        return Mean(first), found
    if is_sharp(kernel):
        return Coaddition(first, kernel, first), found
    alone = Mean(first)
    pilot = _deblurred(merged(first, alone.finish(), alone.weight), kernel, method, execution)
    sharper = replace(first, seen=Observation(pilot.pixels, first.seen.peak), mosaic=None)
    return Coaddition(first, kernel, sharper), found


def _pairs(
    first: Shot, frame: Callable[[int], Observation], found: dict[int, Alignment], aliased: bool
) -> Iterator[tuple[int, Pair]]:
    own = found[0].kernel
    for index, each in list(found.items())[1:]:
        kernels = None if own is None or each.kernel is None else (own, each.kernel)
        other = first.beside(frame(index))
        yield index, Pair(first, other, each.pose, each.noise, kernels, aliased)


def restore_burst(
    seen: Observation,
    frame: Callable[[int], Observation],
    count: int,
    poses: Sequence[Pose | None],
    degradation: Degradation,
    method: Method,
    execution: Execution,
) -> Result:
    """One picture in the place of `seen`, the first of `count` frames of one size.

    Each `frame` is asked for again when it is needed again, so none need be kept in memory.
    If `poses` is empty, they are found.
    """
    began = time.perf_counter()
    first = Shot.of(seen, degradation.bayer, degradation.noise)
    if min(first.seen.size) < 2 * LEAST_SIDE:
        raise RedError(f"is too small to register (under {2 * LEAST_SIDE} pixels a side)")
    execution.announce("registering the frames")
    found = align(first, frame, count, poses, lambda: execution.advance(_ALIGNING / count))
    if len(found) < 2:
        raise RedError("no other frame shows the scene of this one, so there is nothing to merge")
    aliased = degradation.scale > 1 or first.mosaic is not None
    execution.announce("merging the frames")
    if method.protected and len(found) > 2:
        witnesses = islice(_pairs(first, frame, found, aliased), 2)
        first = without_transients(first, [pair.prepared() for _, pair in witnesses])
    findings = Findings() if first.mosaic else examine(first.seen, degradation, method)
    total, taken = _choose_sum(first, found, degradation.scale, method, Execution(execution.remote))
    weights, gains = dict.fromkeys(found, 0.0) | {0: 1.0}, dict.fromkeys(found, 1.0)
    for index, pair in _pairs(first, frame, taken, aliased):
        weights[index], gains[index] = total.add(pair), 1 / float(pair.exposure[0].mean())
        execution.advance(_SUMMING / len(taken))
    result = _restore_sum(total, degradation, method, execution.part(1 - _ALIGNING - _SUMMING))

    if first.mosaic and not degradation.demosaic:
        result = replace(result, pixels=first.mosaic.sampled(result.pixels))
    for index, each in found.items():  # A blurred frame holds fewer frequencies.
        weights[index] *= 1 if each.kernel is None else float(np.sum(each.kernel**2))
    whole = sum(weights.values())
    shares = {at: Contribution(found[at].pose, weights[at] / whole, gains[at]) for at in found}
    return replace(
        as_of(first, result, seen.colour, findings),
        verdict=result.verdict if result.verdict.outcome == "restored" else Verdict(),
        seconds=time.perf_counter() - began,
        contributions=tuple(map(shares.get, range(count))),
    )
