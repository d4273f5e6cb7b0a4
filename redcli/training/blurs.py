"""Random blurs, scales and noise levels that cover what users bring."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Image
from redcli.operators.psf import FILTERS, from_spec

_SCALES, _SCALE_ODDS = (2, 3, 4, 6, 8), (0.38, 0.16, 0.4, 0.03, 0.03)
_FILTER_ODDS = (0.04, 0.08, 0.08, 0.74, 0.06)


@dataclass(frozen=True)
class Damage:
    psf: Image
    scale: int
    noise: float
    grid: str = "center"
    assumed: str | None = None
    """If the picture really went through a chain of damage, the filter that it is taken for."""


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def faint_noise(rng: np.random.Generator) -> float:
    """That of a clean small picture: often nothing but the rounding of 8 bits."""
    return max(log_uniform(rng, 0.15, 1.2), 0.3) / 255


def shake(rng: np.random.Generator, size: int, wobble: float = 0.35, dwell: float = 0.0) -> Image:
    """The trace of a hand that drifts with inertia, within `size` pixels.

    `dwell` is the share of the exposure for which it first hardly moves.
    """
    pushes = wobble * rng.standard_normal((200, 2)) / 3
    velocity = ndimage.gaussian_filter1d(np.cumsum(pushes, 0), 3, axis=0) + rng.normal(0, 0.4, 2)
    velocity -= rng.uniform(0, 1) * (wobble > 0) * velocity.mean(0)
    path = np.cumsum(velocity * np.where(np.arange(200) < 200 * dwell, 0.1, 1)[:, None], 0)
    path -= (path.max(0) + path.min(0)) / 2
    path = path * max(size - 3, 1) / 2 / np.abs(path).max() + size // 2
    corner, psf = np.floor(path).astype(int), np.zeros((size + 1, size + 1))
    for offset in ((0, 0), (0, 1), (1, 0), (1, 1)):
        np.add.at(psf, tuple((corner + offset).T), np.prod(1 - np.abs(path - corner - offset), 1))
    psf = ndimage.gaussian_filter(psf[:size, :size], rng.uniform(0.05, 0.7), mode="constant")
    return np.asarray(psf / psf.sum())


def _gaussian(rng: np.random.Generator, sigma: float) -> Image:
    half = min(int(np.ceil(sigma * rng.choice((2, 3, 4, 4)))), 30)
    rows, cols = np.mgrid[-half : half + 1, -half : half + 1]
    angle, stretch = rng.uniform(0, np.pi), 1 if rng.random() < 0.7 else rng.uniform(0.5, 1)
    along = rows * np.cos(angle) + cols * np.sin(angle)
    across = (cols * np.cos(angle) - rows * np.sin(angle)) / stretch
    return np.asarray(np.exp(-(along**2 + across**2) / (2 * sigma**2)))


def _disk(radius: float) -> Image:
    half = int(np.ceil(radius))
    rows, cols = np.mgrid[-half : half + 1, -half : half + 1]
    return np.asarray(np.clip(radius + 0.5 - np.hypot(rows, cols), 0, 1))


def _blur(rng: np.random.Generator) -> Image:
    size = log_uniform(rng, 5, 21) if rng.random() < 0.65 else log_uniform(rng, 3, 51)
    kind = rng.random()
    if kind < 0.25:
        return _gaussian(rng, size / 6.5)
    if kind < 0.42:
        return np.ones((round(size), round(size)))
    if kind < 0.56:
        return _disk(size / 2.2)
    return shake(rng, min(round(1.4 * size) | 1, 51), 0.35 if kind < 0.92 else 0)


def random_damage(
    rng: np.random.Generator, shrunk_share: float = 0.28, chained_share: float = 0.0
) -> Damage:
    """Noise is at full scale 1, from the rounding of 8 bits up to 55 grey levels."""
    noise = (log_uniform(rng, 0.9, 7) if rng.random() < 0.6 else log_uniform(rng, 0.3, 55)) / 255
    scale = int(rng.choice(_SCALES, p=_SCALE_ODDS)) if rng.random() < shrunk_share else 1
    grid, chained, assumed = "center", rng.random() < chained_share, None
    if scale == 1:
        psf = _blur(rng)
    elif chained or rng.random() < 0.82:
        name = str(rng.choice(FILTERS, p=_FILTER_ODDS))
        psf, assumed = from_spec(name, scale, grid), name if chained and name != "none" else None
        noise = noise if rng.random() < 0.2 else faint_noise(rng)
    else:
        psf = _gaussian(rng, scale * rng.uniform(0.3, 0.75))
        grid = "corner" if rng.random() < 0.5 else grid
    return Damage(psf / psf.sum(), scale, noise, grid, assumed)
