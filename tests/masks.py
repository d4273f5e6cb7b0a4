"""Masks to fill in."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

_WORDS = "Pack my box with five dozen liquor jugs. " * 40


def half_missing(shape, seed=0):
    return np.random.default_rng(seed).random(shape[:2]) < 0.5


def lettering(shape, size=20):
    """Lines of text over the whole picture, with strokes 2 or 3 pixels wide."""
    sheet = Image.new("L", shape[1::-1])
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(size)
    for line, top in enumerate(range(0, shape[0], size + 6)):
        pen.text((0, top), _WORDS[7 * line % 41 :][: shape[1] // 4], 255, font)
    return np.array(sheet) > 60
