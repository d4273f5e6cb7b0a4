"""`--mask` before a restoration: masked pixels are filled first, so that they sway no estimate."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Mask
from redcli.errors import RedError
from redcli.operators.morphology import per_pixel
from redcli.operators.psf import cubic
from redcli.operators.resampling import resampled
from redcli.restore.inpainting import inpaint
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Method
from redcli.restore.simulation import stored

_WIDEST_HOLE = 32  # Pixels. Edges and shading are continued across no more.


def check_fillable(seen: Observation, mask: Mask) -> None:
    """Refuse a hole that would erase part of the scene, unless the picture holds no data there."""
    erased = mask if seen.valid is None else mask & seen.valid
    if ndimage.minimum_filter(erased, _WIDEST_HOLE + 1, mode="constant").any():
        raise RedError(
            f"--mask erases what it marks, and a hole over {_WIDEST_HOLE} pixels wide cannot be "
            "filled truly; to change only that part give --only, or to erase it use red inpaint"
        )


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
    # A fill has no noise, so only the pixels that were seen can tell its level.
    noise = (replace(seen, pixels=seen.pixels[..., 0]) if seen.stored_as_colour else seen).noise
    pixels = stored(filled.pixels, seen)
    return replace(seen, pixels=pixels, alpha=filled.alpha, mask=None, known_noise=noise)
