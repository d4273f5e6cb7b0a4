"""Denoising the frames of a time-lapse, a z-stack or an animation with their neighbours' help."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np
from scipy import ndimage, signal

from redcli.arrays import Array, Planes
from redcli.estimation.registration import LEAST_SIDE, Level, register
from redcli.operators.warping import Pose
from redcli.restore.bursts.merging import as_of, merged
from redcli.restore.bursts.pairs import Pair
from redcli.restore.bursts.shots import Shot
from redcli.restore.bursts.sums import Mean
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, examine, restore
from redcli.restore.settings import Degradation, Method

_REACH = 3  # Frames on each side. More gain little, and each costs a tenth of the denoiser's time.
_LEAST_GAIN = 0.55  # A neighbour that must be dimmed further to match shows something else.
_WIDTHS = (0.8, 1.6, 3.2, 6.4)  # Pixels. Gaussians that divide a frame into bands.
_POOLED, _CHANCE = 3, 1.3  # A band's power is pooled over so many widths, and must exceed noise's.


def _bands(planes: Planes) -> Iterator[Planes]:
    smooth = (ndimage.gaussian_filter(planes, width, axes=(1, 2)) for width in _WIDTHS)
    return (finer - coarser for finer, coarser in pairwise(chain(smooth, [np.zeros(1, "f")])))


def _with_own_changes(first: Shot, mean: Planes, weight: Array) -> Planes:
    """Wiener's estimate of what the mean lacks of the first frame is put back, band by band.

    A slow change passes for noise beside any one neighbour, but not beside the mean of them all.
    """
    own, point = first.planes(first.seen.whole, first.clipped_noise), signal.unit_impulse(65, "mid")
    variance = first.variance(ndimage.uniform_filter(mean.mean(0), 5)) * (1 - 1 / weight) + 1e-12
    responses = _bands(np.outer(point, point)[None])
    for band, response, width in zip(_bands(own - mean), responses, _WIDTHS, strict=True):
        power, noise = (
            ndimage.gaussian_filter(each, _POOLED * width, truncate=2)
            for each in (np.square(band).mean(0), variance * np.sum(response**2))
        )
        excess = power / noise
        usual = 1 if first.has_plain_noise else max(float(np.quantile(excess, 0.25)), 1)
        mean += band * (1 - 1 / np.maximum(excess / (_CHANCE * usual), 1))
    return mean


def restore_series(
    frames: Sequence[Observation], degradation: Degradation, method: Method, execution: Execution
) -> Iterator[Result]:
    """Each frame is the first of a burst of its neighbours, so what it alone shows stays in it."""
    given, count = degradation.noise, len(frames)

    @lru_cache(2 * _REACH + 2)
    def shot(index: int) -> Shot:
        return Shot.of(frames[index], None, given)

    @lru_cache(2 * _REACH + 2)
    def pyramid(index: int) -> list[Level]:
        return shot(index).pyramid()

    @lru_cache(2 * _REACH + 2)
    def step(index: int) -> Pose:
        """To the next frame. Where too little shows to register by, nothing is taken to move."""
        pose = register(pyramid(index), pyramid(index + 1), quickly=True)
        return np.eye(3) if pose is None else pose

    def pairs(index: int) -> Iterator[Pair]:
        first = shot(index)
        for way in (-1, 1):
            pose = np.eye(3)
            for at in range(index + way, min(max(index + way * (_REACH + 1), -1), count), way):
                pose = (step(at - 1) if way > 0 else np.linalg.inv(step(at))) @ pose
                if shot(at).seen.levels.extent:
                    other = first.beside(frames[at])
                    yield Pair(first, other, pose, shot(at).deviation * shot(at).unit / other.unit)

    for index, seen in enumerate(frames):
        first = shot(index)
        if min(seen.size) < 2 * LEAST_SIDE or first.noise.level < seen.faint_noise:
            yield restore(seen, degradation, method, execution)
            continue
        total = Mean(first)
        for pair in pairs(index):
            if pair.exposure[0].mean() > _LEAST_GAIN:
                total.add(pair)
        calmer = merged(first, _with_own_changes(first, total.finish(), total.weight), total.weight)
        result = restore(calmer, replace(degradation, noise=NoiseLevel()), method, execution)
        findings = result.estimates.findings if index else examine(first.seen, degradation, method)
        yield as_of(first, result, seen.colour, findings)
