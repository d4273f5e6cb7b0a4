"""Ordinary pictures that break the model y = Hx + noise, made from any sharp scene.

The tests and the benchmarks share them. All are on the 0–255 scale unless they say otherwise.
"""

import io

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from redcli.operators.psf import from_spec
from tests.benchmarks.pictures import eight_bit


def blurred(scene, spec):
    psf = from_spec(spec)
    return ndimage.convolve(np.asarray(scene, float), psf if scene.ndim == 2 else psf[..., None])


def shot(scene, spec, noise=1.5, seed=0):
    return eight_bit(np.random.default_rng(seed).normal(blurred(scene, spec), noise))


def stamped(picture, fill="white"):
    """The picture with a date in its last 20 rows."""
    page = Image.fromarray(picture)
    ImageDraw.Draw(page).text((8, len(picture) - 19), "'98 11 24", fill, font_size=14)
    return np.array(page)


def with_hot_pixels(picture, count=15):
    spoiled = picture.copy()
    spoiled[tuple(np.random.default_rng(1).integers(4, min(picture.shape[:2]) - 4, (2, count)))] = (
        245
    )
    return spoiled


def with_dead_column(picture):
    spoiled = picture.copy()
    spoiled[:, picture.shape[1] // 3] = 0
    return spoiled


def with_bars(picture, level, rows=20, cols=0):
    pads = [(rows, rows), (cols, cols), (0, 0)][: picture.ndim]
    return np.pad(picture, pads, constant_values=level)


def portrait(subject, ground, spec="disk:4"):
    """A sharp oval of one scene before another that is out of focus, and where the oval is."""
    rows, cols = np.indices(ground.shape[:2]) / len(ground) - 0.5
    inside = np.hypot(rows / 0.2, cols / 0.16) < 1
    picture = blurred(ground, spec)
    picture[inside] = subject[inside]
    return shot(picture, "none"), inside


def sun(shape, level):
    """A disc in the top right corner, and each pixel's distance from it."""
    rows, cols = np.indices(shape)
    distance = np.hypot(rows - 18, cols - shape[1] + 20)
    return level * np.clip(3.5 - distance, 0, 1), distance


def star_field(fluxes, spec, sky=500):
    """Counted photons from stars on a grid 20 pixels apart, and the stars' places."""
    across = int(np.ceil(len(fluxes) ** 0.5))
    places = tuple(14 + 20 * np.array(np.divmod(np.arange(len(fluxes)), across)))
    points = np.zeros((20 * across + 8,) * 2)
    points[places] = fluxes
    light = blurred(blurred(points, "gaussian:0.8"), spec) + sky
    return np.random.default_rng(2).poisson(light).clip(0, 65535).astype(np.uint16), places


def dialogue(scale):
    """A screenshot, drawn at this scale. Its last 12 rows are empty."""
    page = Image.new("RGB", (96 * scale, 56 * scale), (250, 250, 245))
    pen = ImageDraw.Draw(page)
    pen.rectangle((0, 0, 96 * scale, 14 * scale - 1), (30, 60, 120))
    for top, words, colour in ((1, "Print settings", "white"), (16, "it is 17.4 mm", "black")):
        pen.text((3 * scale, top * scale), words, colour, font_size=11 * scale)
    pen.text((3 * scale, 29 * scale), "Fit: inside, vivid", (190, 20, 20), font_size=11 * scale)
    return np.array(page)


def resized(picture, factor, method=Image.Resampling.LANCZOS):
    size = [round(side * factor) for side in picture.shape[1::-1]]
    return np.array(Image.fromarray(picture).resize(size, method))


def through_jpeg(picture, quality):
    saved = io.BytesIO()
    Image.fromarray(picture).save(saved, "JPEG", quality=quality)
    return np.array(Image.open(saved))


def blotchy(scene, level):
    """Noise as a camera leaves it: soft grain in the luma, and wide blotches in the chroma."""
    rng = np.random.default_rng(3)
    grain = ndimage.gaussian_filter(rng.normal(size=scene.shape[:2]), 0.8)[..., None]
    blotches = ndimage.gaussian_filter(rng.normal(size=scene.shape), (2, 2, 0))
    blotches -= blotches.mean(2, keepdims=True)
    return eight_bit(scene + level * (grain / grain.std() + 0.5 * blotches / blotches.std()))
