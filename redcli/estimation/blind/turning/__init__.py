"""Estimating the blur of a camera that rolled, which differs across the frame."""

from typing import NamedTuple

import numpy as np

from redcli.arrays import Array, Image, Psf, Shape
from redcli.estimation.blind.contest import Contest
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.turning import poses, trials
from redcli.estimation.blind.turning.following import followed, polished
from redcli.estimation.blind.turning.tracing import traced
from redcli.operators.psf_field import PsfField
from redcli.threads import alongside

# The PSFs of two neighbouring nodes differ by about this many pixels. Less is slower.
_DRIFT = 1.8
_FEWEST_CELLS, _MOST_CELLS = 4, 12


class Shake(NamedTuple):
    blur: PsfField | Psf
    streaked: bool = False
    """Whether the streaks of lights drew it."""


def field_of(path: Array, size: Shape, perspective: float = 0.0) -> PsfField:
    corner = float(np.hypot(*size)) / 2
    cells = np.clip(max(size) / corner * np.ptp(path[:, 0]) / _DRIFT, _FEWEST_CELLS, _MOST_CELLS)
    pitch = -(-max(size) // round(cells))
    nodes = np.stack(np.meshgrid(*PsfField.nodes(size, pitch), indexing="ij"), -1)
    places = (nodes.reshape(-1, 2) - (np.array(size) - 1) / 2) / corner
    psfs = poses.psfs(path, places, perspective)
    return PsfField(psfs.reshape(*nodes.shape[:2], *psfs.shape[1:]), pitch, size)


def estimate_shake(
    light: Image, uniform: Psf, streaks: Contest | None = None, by_edges: bool = True
) -> Shake | None:
    """The blur of the camera's path in a picture of linear light, if it beats `uniform`.

    That is a field, or one PSF where the search found none and the camera did not roll.
    """
    pyramid, size = Pyramid(light), (light.shape[0], light.shape[1])
    if pyramid.contrast == 0 or min(size) < trials.LEAST_SIDE:
        return None
    # A pyramid fills in as it is read, so each thread has its own.
    with alongside(lambda: _drawn_by_lamps(Pyramid(light), uniform, streaks)) as tracing:
        seen = followed(pyramid) if by_edges else None
        drawn, perspective = tracing()
    by_lamps = None if drawn is None else Shake(field_of(drawn, size, perspective), True)
    if seen is None:
        return by_lamps
    # Each path has its own trial: at the scale of a long one, a short one's roll is lost.
    trial, steady = trials.Trial(pyramid, [seen], uniform), seen * poses.NO_ROLL
    if not trial.shows_a_roll(seen):
        missed = not by_lamps and uniform.size == 1 and trial.shows_a_shake(steady)
        return Shake(field_of(steady, size).central) if missed else by_lamps
    if drawn is not None:
        final = trials.Trial(pyramid, [seen, drawn], uniform)
        if final.cost(drawn, perspective) < final.cost(seen):
            return by_lamps
    return Shake(field_of(seen, size))


def _drawn_by_lamps(
    pyramid: Pyramid, uniform: Psf, streaks: Contest | None
) -> tuple[Array | None, float]:
    """The path that streaks trace, if the picture bears it out; and the perspective."""
    if not streaks or not (found := traced(streaks.lamps, streaks.favourite)):
        return None, 0.0
    path, perspective = streaks.zoom * found[0], found[1]
    # Clipping evens out a streak, so only the edges show where the camera paused.
    paths = [path, polished(pyramid, path, streaks.zoom, perspective)]
    return trials.Trial(pyramid, paths, uniform).borne_out(paths, perspective), perspective
