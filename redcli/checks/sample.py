"""The picture that a check is made at."""

import numpy as np

from redcli.arrays import Image
from redcli.fidelity import srgb
from redcli.restore.observation import Observation

SIDE = 256


def sample_picture() -> Image:
    """scikit-image's cameraman (Lav Varshney, CC0), which it installs with itself, halved."""
    from skimage.data import camera

    return np.asarray(camera().reshape(SIDE, 2, SIDE, 2).mean((1, 3)) / 255)


def grey_for_checks(observation: Observation, side: int = SIDE) -> Image:
    """The luma of the middle of a picture, with full scale 1."""
    top, left = (max(0, (length - side) // 2) for length in observation.size)
    middle = observation.part((slice(top, top + side), slice(left, left + side)))
    return srgb.luma(middle).astype(np.float64)
