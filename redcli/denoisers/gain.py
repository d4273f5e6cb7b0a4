"""Whether a denoiser denoises at all."""

import numpy as np

from redcli.arrays import Denoiser
from redcli.denoisers import ENGINES, load_denoiser
from redcli.denoisers.guard import Guarded
from redcli.errors import RedError

ADVICE = "It must return the denoised picture, at full scale 1, and not the noise"
_SIDE = 64
_SIGMA = 15 / 255


def denoising_gain(denoise: Denoiser, sigma: float, shape: tuple[int, ...]) -> float:
    """The dB gained on white noise over slow waves, in a picture of this shape.

    On a sharp picture a plain blur loses more detail than it removes of faint noise, yet is a
    usable prior. The outer eighth is left out, since padding with zeros darkens it.
    """
    rows, cols, *channel = np.indices((*shape, 1))
    clean = (0.5 + 0.25 * np.sin(rows / 11 + sum(channel)) * np.cos(cols / 13)).reshape(shape)
    noisy = np.random.default_rng(0).normal(clean, sigma)
    inside = tuple(slice(length // 8, length - length // 8) for length in shape[:2])
    before, after = (
        np.mean((x - clean)[inside] ** 2) + 1e-30 for x in (noisy, denoise(noisy.copy(), sigma))
    )
    # Rounded, or single precision would decide whether the identity denoises.
    return round(float(10 * np.log10(before / after)), 2) + 0.0


def doubts_about(engine: str | Denoiser) -> tuple[str, ...]:
    """A warning, if it is a user's denoiser that removes no noise."""
    if isinstance(engine, str) and engine in ENGINES:
        return ()
    loaded = load_denoiser(engine)
    if not isinstance(loaded, Guarded):
        return ()
    try:
        gain = denoising_gain(loaded, _SIGMA, (_SIDE, _SIDE, 3)[: 2 + (loaded.channels == 3)])
    except RedError:  # It may be made for the size of the user's own pictures.
        return ()
    if gain > 0:
        return ()
    return (
        f"denoiser {loaded.__name__} does not denoise ({gain:.1f} dB on white noise). {ADVICE}",
    )
