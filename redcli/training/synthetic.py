"""Generated pictures of kinds that photographs lack: text, drawings, micrographs and weaves."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont
from scipy import ndimage

from redcli.arrays import Image

_LETTERS = list("eeeeettttaaaooiiinnnssshhrrrddllcumwfgypbvkjxqzETAOSRHDMW0123456789.,-()")
_OVERSAMPLE = 3


@cache
def _fonts() -> list[Path]:
    import matplotlib

    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    patterns = ("DejaVuS*.ttf", "STIXGeneral*.ttf", "cmr10.ttf", "cmss10.ttf", "cmtt10.ttf")
    return sorted(
        f for pattern in patterns for f in folder.glob(pattern) if "Display" not in f.name
    )


def _colour(rng: np.random.Generator, low: int = 0, high: int = 256) -> tuple[int, ...]:
    return tuple(int(value) for value in rng.integers(low, high, 3))


def _shrunk(canvas: Pillow.Image) -> Image:
    return np.asarray(canvas.reduce(_OVERSAMPLE), np.float32) / 255


def text(rng: np.random.Generator, size: int) -> Image:
    """A scanned page: random words, a little askew, on paper with grain."""
    side = size * _OVERSAMPLE
    paper, ink = _colour(rng, 215), _colour(rng, 0, 70)
    if rng.random() < 0.2:
        paper, ink = ink, paper
    canvas = Pillow.new("RGB", (side, side), paper)
    draw, top = ImageDraw.Draw(canvas), 0
    while top < side:
        height = int(_OVERSAMPLE * np.exp(rng.uniform(np.log(10), np.log(36))))
        font = ImageFont.truetype(_fonts()[rng.integers(len(_fonts()))], height)
        for _ in range(rng.integers(1, 5)):
            words = (
                "".join(rng.choice(_LETTERS, rng.integers(2, 9))) for _ in range(side // height)
            )
            draw.text((0, top), " ".join(words), ink, font)
            top += int(1.25 * height)
    page = _shrunk(canvas.rotate(rng.normal(0, 2), Pillow.Resampling.BILINEAR, fillcolor=paper))
    return (page + rng.normal(0, rng.uniform(0, 0.006), (size, size, 1))).astype(np.float32)


def drawing(rng: np.random.Generator, size: int) -> Image:
    """Overlapping flat shapes and strokes of every size."""
    side = size * _OVERSAMPLE
    canvas = Pillow.new("RGB", (side, side), _colour(rng, 150))
    draw, filled = ImageDraw.Draw(canvas), rng.uniform(0.1, 1.3)
    for _ in range(rng.integers(30, 50) * (size // 96) ** 2):
        reach = np.exp(rng.uniform(np.log(8), np.log(240)))
        x, y = rng.uniform(0, side, 2)
        fill = _colour(rng) if rng.random() < filled else None
        outline = None if fill and rng.random() < 0.6 else _colour(rng, 0, 110)
        width = int(rng.integers(2, 11))
        box = (x - reach, y - reach * rng.uniform(0.2, 1), x + reach, y + reach)
        points = [(x + dx, y + dy) for dx, dy in rng.normal(0, reach, (rng.integers(3, 6), 2))]
        shape = rng.integers(5)
        if shape < 2:
            draw.ellipse(box, fill, outline, width)
        elif shape == 2:
            draw.rectangle(box, fill, outline, width)
        elif shape == 3:
            draw.polygon(points, fill, outline, width)
        else:
            draw.line(points, outline or fill, width, joint="curve")
    return _shrunk(canvas)


def _field(rng: np.random.Generator, size: int, smoothness: float) -> Image:
    field = ndimage.gaussian_filter(rng.standard_normal((size, size)), smoothness, mode="wrap")
    return np.asarray(field / field.std(), np.float32)


def micrograph(rng: np.random.Generator, size: int) -> Image:
    """Fluorescent nuclei, filaments and spots on black, or the same as a stain on white."""
    nuclei = np.clip(6 * (_field(rng, size, rng.uniform(4, 10)) - 0.8), 0, 1)
    nuclei *= 0.6 + 0.12 * _field(rng, size, rng.uniform(1, 2.5))
    filaments = np.exp(-((_field(rng, size, rng.uniform(4, 12)) / 0.08) ** 2))
    filaments *= np.clip(0.4 + 0.3 * _field(rng, size, 12), 0, 1)
    points = (rng.random((size, size)) < rng.uniform(0.0005, 0.004)) * rng.uniform(
        1, 6, (size, size)
    )
    spots = ndimage.gaussian_filter(points, rng.uniform(0.7, 1.5))
    layers = ndimage.gaussian_filter(np.stack([nuclei, filaments, spots], -1), (0.5, 0.5, 0))
    glow = np.clip(
        layers @ (np.eye(3)[rng.permutation(3)] + rng.uniform(0, 0.5, (3, 3))) + 0.03, 0, 1
    )
    return np.asarray(0.95 - 0.9 * glow if rng.random() < 0.3 else glow, np.float32)


def weave(rng: np.random.Generator, size: int) -> Image:
    """Patches of gently bent stripes and checks, as on cloth, fences and brickwork."""
    rows, cols = np.mgrid[:size, :size]
    picture = np.zeros((size, size, 3))
    for layer in range(5):
        angle, period = rng.uniform(0, np.pi), np.exp(rng.uniform(np.log(2.8), np.log(14)))
        pattern = np.zeros((size, size))
        for turn in (0, np.pi / 2)[: rng.integers(1, 3)]:
            along = rows * np.sin(angle + turn) + cols * np.cos(angle + turn)
            wave = np.sin(2 * np.pi * (along + rng.uniform(0, 5) * _field(rng, size, 22)) / period)
            pattern += np.tanh(wave * rng.uniform(0.5, 1 + period / 6))
        shade = 1 + 0.15 * _field(rng, size, 14) + 0.02 * _field(rng, size, 0.7)
        colour = rng.uniform(0.25, 0.65) + rng.normal(0, 0.06, 3)
        cloth = (shade * (1 + rng.uniform(0.1, 0.45) * pattern))[..., None] * colour
        cover = np.clip(25 * (_field(rng, size, 22) - 0.4), 0, 1)[..., None] if layer else 1
        picture += cover * (cloth - picture)
    return np.clip(picture, 0, 1).astype(np.float32)


def patterned(picture: Image, rng: np.random.Generator) -> Image:
    """A square photograph with fine stripes or checks printed on part of it, folded like cloth."""
    size = len(picture)
    rows, cols = np.mgrid[:size, :size]
    shade = ndimage.gaussian_filter(picture[..., 1], 2)
    angle, period = rng.uniform(0, np.pi), np.exp(rng.uniform(np.log(2.5), np.log(9)))
    pattern = np.zeros((size, size))
    for turn in (0, np.pi / 2)[: 1 + (rng.random() < 0.25)]:
        along = rows * np.sin(angle + turn) + cols * np.cos(angle + turn)
        along += rng.uniform(0, 2.5) * _field(rng, size, 13) + rng.uniform(-8, 8) * shade
        pattern += np.sin(2 * np.pi * along / period)
    pattern *= np.exp(rng.uniform(np.log(0.06), np.log(0.45)) + 0.2 * _field(rng, size, 8))
    cover = np.clip(rng.uniform(2, 15) * (_field(rng, size, 14) - rng.uniform(-1, 0.6)), 0, 1)
    cloth = ndimage.gaussian_filter(picture, (1, 1, 0)) * (1 + pattern[..., None])
    return np.clip(picture + cover[..., None] * (cloth - picture), 0, 1).astype(np.float32)


KINDS: dict[str, Callable[[np.random.Generator, int], Image]] = {
    "text": text,
    "drawing": drawing,
    "micrograph": micrograph,
    "weave": weave,
}
