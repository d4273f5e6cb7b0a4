"""`--amount` and `--only`: how much of a restoration is taken, and where."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Array, Image
from redcli.operators.morphology import per_pixel
from redcli.operators.mosaic import Mosaic
from redcli.operators.resampling import resampled
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Result, as_shot
from redcli.restore.settings import Degradation


def _tent(distance: Array) -> Array:
    return np.asarray(np.maximum(1 - np.abs(distance), 0))


def demosaiced(seen: Observation, pattern: str) -> Image:
    """By interpolation alone."""
    return Mosaic(pattern).initial(np.atleast_3d(seen.part(seen.whole, unit=1.0))[..., 0])


def unrestored(seen: Observation, degradation: Degradation) -> Image:
    """The input in the result's shape, by the plainest means."""
    if degradation.bayer and degradation.demosaic:
        seen = replace(seen, pixels=demosaiced(seen, degradation.bayer))
    return as_shot(seen, degradation)


def steered(result: Result, shot: Image, amount: float, only: Array | None) -> Result:
    """`only` is from 0 to 1, at any size."""
    if only is not None:
        only = per_pixel(resampled(only, (shot.shape[0], shot.shape[1]), "center", _tent), shot)
    share = amount if only is None else amount * only
    verdict = result.verdict if np.any(share) else replace(result.verdict, outcome="unchanged")
    return replace(result, pixels=shot + share * (result.pixels - shot), verdict=verdict)
