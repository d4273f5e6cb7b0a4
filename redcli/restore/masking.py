"""`--mask` before a restoration: masked pixels are filled first, so that they sway no estimate."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Mask
from redcli.operators.morphology import per_pixel
from redcli.operators.psf import cubic
from redcli.operators.resampling import resampled
from redcli.restore.inpainting import inpaint
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Method
from redcli.restore.simulation import stored


def masked(seen: Observation, mask: Mask, blacked_out: bool) -> Observation:
    """A mask follows a picture that was shrunk to simulate its damage."""
    if mask.shape != seen.size:
        mask = resampled(mask.astype(np.float32), seen.size, "center", cubic) > 0.5
    if not mask.any():
        return seen
    pixels = np.where(per_pixel(mask, seen.pixels), 0, seen.pixels) if blacked_out else seen.pixels
    return replace(seen, pixels=pixels, mask=mask)


def mended(seen: Observation, method: Method, execution: Execution) -> Observation:
    """With its masked pixels filled, and from now on taken as seen.

    That restores better than solving for them under the blur, which starts from a poorer guess.
    """
    if seen.mask is None:
        return seen
    filled = inpaint(seen, replace(method, strength=1.0), Execution(execution.remote))
    return replace(seen, pixels=stored(filled.pixels, seen), alpha=filled.alpha, mask=None)
