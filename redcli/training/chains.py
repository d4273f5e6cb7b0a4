"""Small pictures as they are found: shrunk by any filter, grainy, sharpened and compressed."""

import numpy as np
from PIL import Image as Pillow

from redcli.arrays import Planes
from redcli.denoisers import unet
from redcli.estimation.downsampling import CANDIDATES
from redcli.fidelity import chroma
from redcli.fidelity.noise_profile import NoiseProfile, haar_levels
from redcli.operators import fourier
from redcli.operators.psf import cubic, on_grid, phase
from redcli.operators.resampling import block_means
from redcli.restore.stages.cleaning import LEFT_OVER
from redcli.training.blurs import faint_noise, log_uniform
from redcli.training.cameras import Shot
from redcli.training.noises import Rng, as_estimated, compressed, rounded, smoothed

_UNNOTICED_SHARE = 0.6  # Grain and ripples in a small picture mostly pass for its texture.
_PLAIN_DAMAGE = (2 / 255, 7 / 255)  # The chance that it is found and cleaned rises between these.
_MISTAKEN_SHARE = 0.3  # Of pictures, those shrunk by any filter, whichever they are taken for.
_FILTERS = (Pillow.Resampling.BICUBIC, Pillow.Resampling.BILINEAR, Pillow.Resampling.LANCZOS)


def shrunk(clean: Planes, scale: int, kind: str, rng: Rng) -> Planes:
    """On the centre grid, by some filter of a candidate's kind. `crisp` may be sharpening."""
    side = 6 * scale + scale % 2
    distance = (np.arange(side) - (side - 1) / 2) / scale
    if kind == "narrow":
        line = cubic(distance * scale / (1 + (0.6 * scale - 1) * rng.random() ** 2))
    elif kind == "soft":
        line = np.exp(-((distance / rng.uniform(0.5, 0.8)) ** 2) / 2)
    elif kind == "bicubic":
        lanczos = np.sinc(distance) * np.sinc(distance / 3)
        line = lanczos if rng.random() < 0.2 else cubic(distance)
    elif rng.random() < 0.5:
        line = 1.0 * (np.abs(distance) < 0.5)
    else:
        return _sharpened(shrunk(clean, scale, "bicubic", rng), rng)
    psf = on_grid(np.outer(line, line) / line.sum() ** 2, scale, "center")
    first = phase(scale, "center")
    return fourier.filtered(clean, fourier.otf(psf, clean.shape[1:]))[:, first::scale, first::scale]


def _resized(planes: Planes, side: int, rng: Rng) -> Planes:
    kind = _FILTERS[rng.integers(len(_FILTERS))]
    pictures = (Pillow.fromarray(plane.astype(np.float32)) for plane in planes)
    return np.stack([np.asarray(picture.resize((side, side), kind)) for picture in pictures])


def grainy(planes: Planes, rng: Rng) -> Planes:
    noise = rng.standard_normal(planes.shape, np.float32)
    shared = rng.choice((0, 1, 1, rng.random()))
    noise = smoothed((1 - shared) * noise + shared * noise[:1], rng.uniform(0.1, 0.8))
    if rng.random() < 0.4:
        noise *= (np.clip(planes.mean(0), 0, 1) + 0.1) ** rng.uniform(-0.5, 0.7)
    return np.asarray(planes + noise * log_uniform(rng, 1.5, 18) / 255 / noise.std())


def _sharpened(planes: Planes, rng: Rng) -> Planes:
    return planes + rng.uniform(0.3, 1.4) * (planes - smoothed(planes, rng.uniform(0.5, 1.3)))


def compressed_somehow(planes: Planes, rng: Rng) -> Planes:
    quality = int(rng.triangular(25, 80, 96))
    return compressed(planes, quality, rng, "WEBP" if rng.random() < 0.12 else "JPEG")


def _with_halved_colour(planes: Planes, rng: Rng) -> Planes:
    if len(planes) == 1:
        return planes
    (luma, colour), side = chroma.split(planes), planes.shape[-1]
    if rng.random() < 0.3:
        return np.asarray(luma + _resized(_resized(colour, side // 2, rng), side, rng))
    means = np.stack([block_means(plane, 2) for plane in colour])
    return np.asarray(luma + means.repeat(2, 1).repeat(2, 2)[:, :side, :side])


def _saved_at_another_size(planes: Planes, rng: Rng) -> Planes:
    side = planes.shape[-1]
    other = _resized(planes, round(side * log_uniform(rng, 0.7, 1.6)), rng)
    other = grainy(other, rng) if rng.random() < 0.4 else other
    return _resized(compressed_somehow(other, rng), side, rng)


_STEPS = {
    grainy: 0.55,
    _saved_at_another_size: 0.2,
    _sharpened: 0.25,
    _with_halved_colour: 0.15,
    compressed_somehow: 0.2,
}
"""The chance of each. They come in any order, and many pictures are compressed last."""


def _cleaned(small: Planes, profile: NoiseProfile) -> tuple[Planes, float]:
    """As `superres` hands it to the solver: with what the denoiser left, which looks like weave."""
    level = profile.deviation
    calm = unet.shipped("denoising", len(small)).denoise(small.astype(np.float32), level, profile)
    return calm, LEFT_OVER * level


def shoot(clean: Planes, scale: int, assumed: str, rng: Rng) -> Shot:
    """A square crop between 0 and 1, shrunk on the centre grid, with each pixel repeated."""
    kind = str(rng.choice(list(CANDIDATES))) if rng.random() < _MISTAKEN_SHARE else assumed
    small = undamaged = shrunk(clean, scale, kind, rng)
    steps = [step for step, chance in _STEPS.items() if rng.random() < chance]
    rng.shuffle(steps)
    if kind == "narrow" and rng.random() < 0.5:
        steps = []
    elif not steps or rng.random() < 0.4:
        # Another smooth filter alone cannot be told from a softer scene, which must stay soft.
        steps.append(compressed_somehow)
    for step in steps:
        small = step(small, rng)
    small, noise = rounded(small), faint_noise(rng)
    error = small - np.clip(undamaged, 0, 1)
    level = float(error.std())
    if small.shape[-1] >= 16 and rng.random() < np.interp(level, _PLAIN_DAMAGE, (0, 0.65)):
        profile = NoiseProfile(
            *haar_levels(error), rng.random() ** (2 if grainy in steps else 0), 1
        )
        small, noise = _cleaned(small, as_estimated(profile, rng).scaled(rng.uniform(0.5, 1)))
    elif rng.random() > _UNNOTICED_SHARE:
        noise = max(noise, level * log_uniform(rng, 0.2, 1.3))
    return Shot(small.repeat(scale, 1).repeat(scale, 2), noise)
