"""The flaws of real pictures: soft lenses, noise that is not white, inexact PSFs and JPEG."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image as Pillow
from scipy import ndimage

from redcli.arrays import Image, Planes
from redcli.operators import fourier
from redcli.training.blurs import Damage

_FLAWED_SHARE = 0.2
_SOFT_SHARE = 0.25
_LEAST_NOISE = 0.3 / 255


@dataclass(frozen=True)
class Shot:
    """An observation, with the noise level that would be estimated from it."""

    pixels: Planes
    noise: float


def through_some_lens(crop: Planes, rng: np.random.Generator) -> Planes:
    """The training pictures were all shrunk until crisp. A camera's own pixels are softer."""
    if rng.random() > _SOFT_SHARE:
        return crop
    return np.asarray(ndimage.gaussian_filter(crop, rng.uniform(0.4, 0.95), axes=(1, 2)))


def with_clipped_tones(crop: Planes, rng: np.random.Generator) -> Planes:
    """The darkest and lightest parts made flat, as in a scan, a drawing or a harsh photograph."""
    black, white = np.percentile(crop, (30 * rng.random() ** 2, 100 - 45 * rng.random() ** 2))
    gain = np.clip(1 / max(white - black, 1e-3), 1, 1.6)
    return np.asarray(gain * (np.clip(crop, black, white) - black), np.float32)


def _as_jpeg(planes: Planes, quality: int) -> Planes:
    top = max(float(planes.max()), 1.0)
    pixels = np.clip(np.round(planes.transpose(1, 2, 0) * 255 / top), 0, 255).astype(np.uint8)
    saved = io.BytesIO()
    Pillow.fromarray(pixels.squeeze()).save(saved, "JPEG", quality=quality)
    return np.atleast_3d(np.asarray(Pillow.open(saved), np.float32)).transpose(2, 0, 1) * top / 255


def random_noise(shape: tuple[int, ...], rng: np.random.Generator, white: bool) -> Planes:
    """Noise of deviation about 1. A camera's is shared between neighbours and between channels."""
    noise = rng.standard_normal(shape, np.float32)
    if white:
        return noise
    noise = noise + rng.uniform(0, 2) * noise.mean(0)
    noise = ndimage.gaussian_filter(noise, rng.uniform(0.35, 0.75), axes=(1, 2), mode="wrap")
    return noise / noise.std() / 1.3


def _mistaken(psf: Image, rng: np.random.Generator) -> Image:
    wider = ndimage.gaussian_filter(np.pad(psf, 2), rng.uniform(0.2, 0.6))
    wider *= np.exp(
        rng.uniform(0, 0.25) * ndimage.gaussian_filter(rng.normal(0, 3, wider.shape), 1)
    )
    return np.asarray(wider / wider.sum())


def _level(planes: Planes, low: float, high: float) -> float:
    """The deviation of white noise that has as much power in this ring of frequencies."""
    brightness = planes.sum(0) / len(planes) ** 0.5
    radius = fourier.radius(brightness.shape)
    ring = fourier.transform(brightness)[(low < radius) & (radius < high)]
    return float(np.mean(np.abs(ring) ** 2) / brightness.size) ** 0.5


def shoot(clean: Planes, damage: Damage, rng: np.random.Generator, ideal: bool) -> Shot:
    shape = clean.shape[1:]
    blurred = fourier.filtered(clean, fourier.otf(damage.psf, shape))
    flawed = not ideal and rng.random() < _FLAWED_SHARE
    white = not flawed or damage.scale > 1 or rng.random() < 0.3
    pixels = blurred + damage.noise * random_noise(clean.shape, rng, white)
    if not flawed:
        return Shot(pixels, damage.noise * (1 if ideal else float(np.exp(rng.normal(0.02, 0.06)))))
    if rng.random() < 0.6:
        error = fourier.filtered(clean, fourier.otf(_mistaken(damage.psf, rng), shape))
        pixels += rng.choice((-1, 1)) * (error - blurred)
    if damage.scale > 1:
        return Shot(pixels, float((pixels - blurred).std()))
    if rng.random() < 0.3:
        pixels = _as_jpeg(pixels, int(rng.integers(70, 97)))
    finest = min(_level(planes, 0.45, 1) for planes in (pixels, pixels - blurred))
    noise = max(finest, _level(pixels - blurred, 0.1, 0.28) * float(np.exp(rng.normal(0.08, 0.2))))
    return Shot(pixels, max(noise, _LEAST_NOISE))
