"""Bars and frames: flat lines at a picture's edge that end abruptly are not part of the scene."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Image, Region, Shape
from redcli.restore.observation import Observation
from redcli.restore.protection.judge import CELL
from redcli.restore.protection.verdict import Verdict, share_of

_DEEPEST = 0.4  # Of a side. Anything deeper is the picture's ground.
_LEAST_SCENE = 16  # Pixels a side.
_ABRUPT = 0.6  # The share of the scene's first line that must differ from the bar.
_RINGING_LINES = 8  # Compression disturbs a bar for as far as one block.


def _depth(lines: Image, tolerance: float, lossy: bool) -> int:
    colour = np.median(lines[0], 0)

    def differences(index: int) -> Image:
        return np.abs(lines[index].astype(np.float32) - colour).max(-1)

    limit, depth = int(_DEEPEST * len(lines)), 0
    while depth < limit and differences(depth).max() <= tolerance:
        depth += 1
    if not 0 < depth < limit:
        return 0
    # A blurred scene leaves a flat area gently. A bar ends in one step, and the scene stays there.
    steps = [
        float(np.median(differences(min(depth + i, limit)))) for i in range(_RINGING_LINES + 2)
    ]
    for extra in range(_RINGING_LINES if lossy else 1):
        first, before = differences(depth + extra), steps[extra - 1] if extra else 0.0
        varied = len(np.unique(lines[depth + extra])) > 4
        sudden = steps[extra] > max(4 * before, 0.6 * steps[extra + 2])
        if varied and sudden and np.mean(first > 2 * tolerance) > _ABRUPT:
            return depth + extra
    return 0


def inside_borders(observation: Observation) -> Region | None:
    """The scene's region, if anything surrounds it."""
    if observation.valid is not None:
        return None
    image, lossy = np.atleast_3d(observation.pixels), observation.lossy
    tolerance = 2 * observation.step * lossy
    sides = [slice(0, length) for length in image.shape[:2]]
    # Twice, since the bars of one axis may run across those of the other.
    for axis in (0, 1, 0):
        lines = np.moveaxis(image[sides[0], sides[1]], axis, 0)
        if min(lines.shape[:2]) < 2 * _LEAST_SCENE:
            break
        before, after = (_depth(end, tolerance, lossy) for end in (lines, lines[::-1]))
        sides[axis] = slice(sides[axis].start + before, sides[axis].stop - after)
    return None if image[sides[0], sides[1]].shape == image.shape else (sides[0], sides[1])


def with_borders(verdict: Verdict, scene: Region, size: Shape) -> Verdict:
    """The verdict on a scene as one on the picture round it."""
    if verdict.outcome == "unchanged":
        return verdict
    rows, cols = (side.stop - side.start for side in scene)
    share = rows * cols / (size[0] * size[1])
    as_shot = np.ones([-(-side // CELL) for side in size], np.float32)
    top, left = (side.start // CELL for side in scene)
    inside = as_shot[top : top - (-rows // CELL), left : left - (-cols // CELL)]
    inside[...] = 0 if verdict.as_shot is None else verdict.as_shot
    return replace(
        verdict,
        outcome="partly",
        set_aside=1 - share * (1 - verdict.set_aside),
        as_shot=as_shot,
        reasons=(f"{share_of(1 - share)} is a flat border, and was left as shot", *verdict.reasons),
    )
