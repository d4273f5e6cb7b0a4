"""The kernel that light streaks draw. Lamps mislead the other proposers, and show the PSF."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.proposers import trajectory
from redcli.estimation.blind.score import WINDOW, SparseCoder
from redcli.estimation.blind.tracing import fit_to_streaks
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.streaks import CLIPPED, Streak, find_streaks

_SEARCHED_PIXELS, _SCORED_PIXELS = 1_200_000, 110_000  # More cost time, in proportion.
_MOST_SHRINKING = 2.5  # Beyond it a streak's bends are lost on the score.
_ROOM, _CANDIDATES = 64, 4
_ALIKE = 0.85  # Streaks that resemble each other this much support each other.
_LAMP = 0.25  # A streak that rises less may be a stroke of the scene's own.
_KERNEL_THRESHOLD = 0.2  # Of a kernel's height: the score likes it this much too broad.


def _support(kernel: Psf, streaks: list[Streak]) -> int:
    return sum(kernels.resemblance(kernel, streak.kernel) > _ALIKE for streak in streaks)


def propose(shown: Pyramid, light: Pyramid | None) -> list[Hypothesis]:
    """`shown` is sRGB from 0 to 1, and `light` the same in linear light, if it may have rolled."""
    zoom = max((shown.plane(1).size / _SEARCHED_PIXELS) ** 0.5, 1.0)
    lamps = [
        s for s in find_streaks(shown.plane(zoom)) if s.rise > _LAMP and s.passes_white(s.kernel)
    ]
    candidates = [s.kernel for s in lamps if _support(s.kernel, lamps) > 1][:_CANDIDATES]
    if not candidates:
        return []
    factor = float(np.clip((shown.plane(zoom).size / _SCORED_PIXELS) ** 0.5, 1, _MOST_SHRINKING))
    plane = shown.plane(zoom * factor)[None]
    coder = SparseCoder(plane, plane > CLIPPED, WINDOW, _ROOM)
    best = min(candidates, key=lambda kernel: coder.cost(kernels.shrunk(kernel, factor)))
    kernel = coder.polished(kernels.shrunk(best, factor), rounds=4)
    kernel = kernels.normalised((kernel - _KERNEL_THRESHOLD * kernels.height(kernel)).clip(0))
    proposed = [Hypothesis("free-form", kernels.centred(kernel, zoom * factor), 2, streaked=True)]
    if light and (path := fit_to_streaks(lamps, best)) is not None:
        # Clipping evens out a streak, so only the edges show where the camera paused.
        paths = zoom * path, trajectory.fit_to_edges(light, zoom * path, zoom)
        proposed += [
            replace(trajectory.hypothesis(each, rolls=True), complexity=3, streaked=True)
            for each in paths
        ]
    return proposed
