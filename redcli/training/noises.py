"""Noise as pictures really have it: from a camera's pipeline, film, photons and compression."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image as Pillow
from scipy import ndimage

from redcli.arrays import Planes
from redcli.fidelity.noise_profile import NoiseProfile, haar_levels
from redcli.fidelity.srgb import OPPONENT, mixed
from redcli.training.blurs import log_uniform

Rng = np.random.Generator
_TENT = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]], np.float32) / 4


@dataclass(frozen=True)
class Noisy:
    """A picture with full scale 1, the same without its noise, and a description of that noise."""

    pixels: Planes
    clean: Planes
    profile: NoiseProfile


def smoothed(planes: Planes, sigma: float) -> Planes:
    return np.asarray(ndimage.gaussian_filter(planes, sigma, axes=(-2, -1), truncate=3))


def _normal(like: Planes, rng: Rng) -> Planes:
    return rng.standard_normal(like.shape, np.float32)


def rounded(planes: Planes) -> Planes:
    return np.clip(np.round(planes * 255), 0, 255) / np.float32(255)


def compressed(planes: Planes, quality: int, rng: Rng, codec: str = "JPEG") -> Planes:
    """Through a lossy file. One in four has its blocks off the grid, as after cropping."""
    top, left = rng.integers(16, size=2) * (rng.random() < 0.25)
    padded = np.pad(rounded(planes), ((0, 0), (top, 0), (left, 0)), "symmetric")
    saved = io.BytesIO()
    picture = Pillow.fromarray(np.round(padded * 255).astype(np.uint8).transpose(1, 2, 0).squeeze())
    picture.save(saved, codec, quality=quality, subsampling=int(rng.choice((0, 1, 2, 2, 2))))
    pixels = np.atleast_3d(np.asarray(Pillow.open(saved).convert(picture.mode), np.float32))
    return pixels.transpose(2, 0, 1)[:, top:, left:] / 255


def _growth(pixels: Planes, clean: Planes) -> float:
    power, light = np.square(pixels - clean).mean(0), clean.mean(0)
    dark, bright = np.percentile(light[::2, ::2], (25, 90))
    ratio = (power[light >= bright].mean() + 1e-7) / (power[light <= dark].mean() + 1e-7)
    return float(np.log(ratio) / 2)


def _described(pixels: Planes, clean: Planes, before_coding: Planes | None = None) -> Noisy:
    share = 0.0
    if before_coding is not None:
        added, earlier = (float(np.mean((x - before_coding) ** 2)) for x in (pixels, clean))
        share = added / (added + earlier + 1e-12)
    luma, chroma = haar_levels(pixels - clean)
    luma = tuple(max(level, 0.1 / 255) for level in luma)
    return Noisy(pixels, clean, NoiseProfile(luma, chroma, share, 1.0, _growth(pixels, clean)))


def _saved(pixels: Planes, clean: Planes, rng: Rng, jpeg_share: float) -> Noisy:
    if rng.random() < jpeg_share:
        # Colour that the file holds at half size is not noise, and sharpening it would invent.
        layout, quality = rng.integers(2**32), int(rng.triangular(60, 95, 99))
        coded, lossless, clean = (
            compressed(planes, level, np.random.default_rng(layout))
            for planes, level in ((pixels, quality), (pixels, 100), (clean, 100))
        )
        return _described(coded, clean, lossless)
    return _described(rounded(pixels), clean)


def _exposed(crop: Planes, rng: Rng, soft_share: float) -> Planes:
    """The training pictures were shrunk until crisp. A camera's own pixels are softer."""
    if rng.random() < soft_share:
        width = rng.uniform(0.5, 1.5)
        crop = smoothed(crop, width)
        crop = crop + rng.uniform(0, 0.8) * (crop - smoothed(crop, 1.2 * width))
    crop = np.clip(crop / max(float(crop.max()), 1.0), 0, 1)
    return crop * np.float32(rng.uniform(0.3, 1) if rng.random() < 0.4 else 1)


def rounding(crop: Planes, rng: Rng) -> Noisy:
    """A clean picture, with nothing but the rounding of 8 bits."""
    clean = _exposed(crop, rng, 0.15)
    return Noisy(rounded(clean), clean, NoiseProfile.white(12**-0.5 / 255, len(crop)))


def white(crop: Planes, rng: Rng) -> Noisy:
    sigma = (rng.uniform(10, 55) if rng.random() < 0.55 else log_uniform(rng, 1, 45)) / 255
    crop = smoothed(crop, rng.uniform(0.4, 0.95)) if rng.random() < 0.25 else crop
    return Noisy(crop + sigma * _normal(crop, rng), crop, NoiseProfile.white(sigma, len(crop)))


def _demosaiced(noise: Planes, rng: Rng) -> Planes:
    """A Bayer mosaic's noise. Better interpolation shares the green's detail with the others."""
    rows, cols = (np.indices(noise.shape[1:]) + rng.integers(2, size=(2, 1, 1))) % 2
    sites = [(rows + cols == channel).astype(np.float32) for channel in range(3)]
    green = ndimage.convolve(noise[1] * sites[1], _CROSS, mode="mirror")
    guide = np.float32(rng.choice((0, 1, rng.random())))
    red, blue = (
        ndimage.convolve((noise[c] - guide * green) * sites[c], _TENT, mode="mirror")
        + guide * green
        for c in (0, 2)
    )
    return np.stack([red, green, blue])


def _processed(noise: Planes, rng: Rng) -> Planes:
    """What a camera's own noise reduction and sharpening leave: blotches, most of all in chroma."""
    planes = mixed(OPPONENT, noise)
    if rng.random() < 0.8:
        kept = rng.uniform(0, 0.25) * (rng.random() < 0.4)
        soft = smoothed(planes[1:], log_uniform(rng, 0.6, 3.5))
        planes[1:] = rng.uniform(0.4, 1.3) * (soft + kept * (planes[1:] - soft))
    if rng.random() < 0.75:
        luma, kept = planes[0], rng.uniform(0.3, 1)
        luma = kept * luma + (1 - kept) * smoothed(luma, log_uniform(rng, 1.2, 5))
        planes[0] = smoothed(luma, rng.uniform(0.2, 0.9))
    if rng.random() < 0.5:
        planes[0] += rng.uniform(0, 1.2) * (planes[0] - smoothed(planes[0], rng.uniform(0.7, 1.5)))
    return mixed(OPPONENT.T, planes)


def camera(crop: Planes, rng: Rng) -> Noisy:
    """Photon and read noise in a mosaic, through white balance, a colour matrix and the curve."""
    clean = _exposed(crop, rng, 0.7)
    if len(clean) == 3 and rng.random() < 0.7:  # A mosaic resolves colour less finely than light.
        luma, *chroma = mixed(OPPONENT, clean)
        soft = smoothed(np.array(chroma), rng.uniform(0.5, 1.5))
        clean = np.maximum(mixed(OPPONENT.T, np.array([luma, *soft])), 0)
    light = np.broadcast_to(clean, (3, *clean.shape[1:])) ** 2.2
    gains = np.array([rng.uniform(1.3, 2.5), 1, rng.uniform(1.3, 2.5)], np.float32)[:, None, None]
    saturation = rng.uniform(1, 1.9)
    matrix = saturation * np.eye(3) + (1 - saturation) * np.tile([0.25, 0.55, 0.2], (3, 1))
    matrix = matrix.astype(np.float32)
    raw = np.maximum(mixed(np.linalg.inv(matrix), light), 0) / gains
    noise = np.sqrt(raw + log_uniform(rng, 0.001, 0.04)) * _normal(raw, rng)
    noise = mixed(matrix, gains * _demosaiced(noise, rng))
    # The tone curve's slope, with a toe below and a shoulder above.
    slope = (light + log_uniform(rng, 0.003, 0.06)) ** -0.55 * (1 - rng.uniform(0, 0.7) * light)
    noise = noise * slope
    processed = _processed(noise, rng)
    if rng.random() < 0.3:
        # Noise reduction that spares edges leaves more noise beside them.
        edges = smoothed(np.abs(clean - smoothed(clean, 1.5)).mean(0), 1.5)
        processed *= 1 + rng.uniform(0, 1) * np.minimum(edges / 0.02, 1)
    noise = processed if len(clean) == 3 else processed.mean(0, keepdims=True)
    noise *= log_uniform(rng, 1.5, 12 if rng.random() < 0.75 else 30) / 255 / noise.std()
    return _saved(clean + noise, clean, rng, 0.6)


def grain(crop: Planes, rng: Rng) -> Noisy:
    """Film, scanners and resized noise: smooth, and partly shared between the channels."""
    clean = _exposed(crop, rng, 0.4)
    noise = _normal(clean, rng)
    shared = rng.choice((0, 1, 1, rng.random()))
    noise = smoothed((1 - shared) * noise + shared * noise[:1], rng.uniform(0.2, 1.2))
    noise *= log_uniform(rng, 2, 25) / 255 / noise.std()
    return _saved(clean + noise, clean, rng, 0.35)


def photons(crop: Planes, rng: Rng) -> Noisy:
    """A microscope's or a telescope's: counted photons over a dark ground."""
    clean = _exposed(crop, rng, 0.8)
    clean = np.maximum(clean - rng.uniform(0, 1) * np.median(clean), 0) ** rng.uniform(1, 1.6)
    clean = (clean + rng.uniform(0, 0.03)).astype(np.float32)
    gain = log_uniform(rng, 0.0005, 0.04)
    noise = (gain * rng.poisson(clean / gain) - clean).astype(np.float32)
    noise += rng.uniform(0, 0.6) * gain * _normal(clean, rng)
    if rng.random() < 0.3:  # A scanning detector smears along its lines.
        noise = ndimage.gaussian_filter1d(noise, rng.uniform(0.3, 0.7), int(rng.integers(1, 3)))
    return _described(clean + noise, clean)


def compression(crop: Planes, rng: Rng) -> Noisy:
    clean = _exposed(crop, rng, 0.25)
    quality = int(rng.integers(15, 60) if rng.random() < 0.7 else rng.integers(8, 92))
    codec = "WEBP" if rng.random() < 0.1 else "JPEG"
    return _described(compressed(clean, quality, rng, codec), clean, clean)


Mix = dict[Callable[[Planes, Rng], Noisy], tuple[float, float]]
"""For each kind of noise: how often it is drawn, and how often on a grey picture."""

FOR_DENOISING: Mix = {
    white: (0.42, 0.8),
    camera: (0.38, 0.04),
    compression: (0.1, 0.12),
    grain: (0.06, 0.3),
    photons: (0.04, 0.75),
}
FOR_THE_METER: Mix = {
    rounding: (0.26, 0.25),
    white: (0.1, 0.4),
    camera: (0.28, 0.06),
    compression: (0.13, 0.15),
    grain: (0.17, 0.2),
    photons: (0.06, 0.7),
}


def random_noisy(
    crop_of: Callable[[int], Planes], rng: Rng, mix: Mix, colour: bool = True
) -> Noisy:
    """`crop_of(channels)` draws a clean picture."""
    kind = list(mix)[rng.choice(len(mix), p=[odds for odds, _ in mix.values()])]
    return kind(crop_of(3 if colour and rng.random() > mix[kind][1] else 1), rng)


def as_estimated(profile: NoiseProfile, rng: Rng) -> NoiseProfile:
    """A profile with the errors of one that was estimated, and on another part of the picture."""
    if not profile.uneven:
        return profile.scaled(float(np.exp(rng.normal(0, 0.03))))
    luma, chroma = np.array([profile.luma, profile.chroma]) * np.exp(
        rng.normal(0, 0.2) + rng.normal(0, 0.12, (2, 1)) + rng.normal(0, 0.1, (2, 3))
    )
    compression = float(np.clip(profile.compression + rng.normal(0.1, 0.25), 0, 1))
    return NoiseProfile(tuple(luma), tuple(chroma), compression, 1.0)
