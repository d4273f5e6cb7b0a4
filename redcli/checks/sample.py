"""The picture that a check is made at, and the denoiser as it is checked there."""

import numpy as np

from redcli.arrays import Denoiser, Image, image_of, planes_of
from redcli.denoisers import adapters, load_denoiser
from redcli.fidelity import srgb
from redcli.restore.observation import Observation

SIDE = 256


def sample_picture(colour: bool = False) -> Image:
    """scikit-image's cameraman (Lav Varshney, CC0) or astronaut (NASA, public domain), halved."""
    from skimage.data import astronaut, camera

    pixels = astronaut() if colour else camera()
    return np.asarray(pixels.reshape(SIDE, 2, SIDE, 2, *pixels.shape[2:]).mean((1, 3)) / 255)


def picture_for_checks(engine: str | Denoiser, seen: Observation | None, side: int = SIDE) -> Image:
    """The middle of a picture or of the sample, with full scale 1.

    It is in colour if the engine takes colour whole, and otherwise it is the luma.
    """
    colour = getattr(load_denoiser(engine), "channels", 1) == 3
    seen = seen or Observation(sample_picture(colour), 1.0)
    if seen.pixels.ndim == 3 and not seen.stored_as_colour:
        network = adapters.network_for(engine, "prior", 3)
        colour = colour or (network is not None and network.channels == 3)
    top, left = (max(0, (length - side) // 2) for length in seen.size)
    middle = seen.part((slice(top, top + side), slice(left, left + side)))
    if not colour:
        return srgb.luma(middle).astype(np.float64)
    return np.broadcast_to(np.atleast_3d(middle), (*middle.shape[:2], 3)).astype(np.float64)


def denoiser_for_checks(engine: str | Denoiser, picture: Image) -> Denoiser:
    if picture.ndim == 2:
        return load_denoiser(engine)
    denoise = adapters.plain(engine, 3)
    return lambda image, sigma: image_of(denoise(planes_of(image), sigma))
