"""Restoring premultiplied colour, which may hold light that has no alpha.

Dividing by alpha would lose that light. Sharpening the colour as it is would move its outline away
from alpha's, and leave a fringe. So it is composited over its own colours, spread outwards, and
that backdrop is taken off the result.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image
from redcli.operators.resampling import enlarge
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, restore
from redcli.restore.settings import Degradation, Method

_COARSER_WEIGHT = 0.3


def restore_premultiplied(
    seen: Observation, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    sharpens = degradation.resizes or degradation.blur is not None
    if seen.alpha is None or not sharpens or (seen.alpha == 1).all():
        return restore(seen, degradation, method, execution)
    light, alpha = np.atleast_3d(seen.pixels), _coverage(seen.alpha)
    known = alpha * np.isfinite(light).all(2, keepdims=True)
    backdrop = _spread(np.where(known > 0, light, 0) * known, known**2)
    behind = (1 - alpha) * backdrop
    composite = (light + behind).reshape(seen.pixels.shape)
    result = restore(
        replace(seen, pixels=composite, known_noise=None), degradation, method, execution
    )
    restored = np.atleast_3d(result.pixels)
    if degradation.resizes and result.alpha is not None:
        backdrop = enlarge(backdrop, degradation.scale, degradation.grid)
        behind = (1 - _coverage(result.alpha)) * backdrop
        pixels = restored - behind
    else:  # Rounding must not change what the restoration left alone.
        pixels = np.where(restored == np.atleast_3d(composite), light, restored - behind)
    return replace(result, pixels=pixels.reshape(result.pixels.shape))


def _coverage(alpha: Image) -> Image:
    return np.nan_to_num(alpha.astype(np.float32)).clip(0, 1)[..., None]


def _spread(weighted: Image, weights: Image) -> Image:
    """A weighted mean of the nearest values, from further away where there are none (push-pull)."""
    weighted, weights = (ndimage.gaussian_filter(each, (1, 1, 0)) for each in (weighted, weights))
    rows, cols = weights.shape[:2]
    if max(rows, cols) == 1:
        return np.asarray(weighted / np.maximum(weights, 1e-12))
    coarser = enlarge(_spread(weighted[::2, ::2], weights[::2, ::2]), 2, "corner")[:rows, :cols]
    return np.asarray((weighted + _COARSER_WEIGHT * coarser) / (weights + _COARSER_WEIGHT))
