"""Denoising the frames of a time-lapse, a z-stack or an animation with their neighbours' help."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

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
            total.add(pair)
        calmer = merged(first, total.finish(), total.weight)
        result = restore(calmer, replace(degradation, noise=NoiseLevel()), method, execution)
        findings = result.estimates.findings if index else examine(first.seen, degradation, method)
        yield as_of(first, result, seen.colour, findings)
