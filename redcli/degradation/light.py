"""The sRGB curve, continued past 0 and 1, and luma."""

import numpy as np

from redcli.arrays import Image

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
"""BT.601."""

_TOE, _KNEE = 12.92, 0.04045


def to_linear(coded: Image) -> Image:
    return np.where(
        coded > _KNEE, ((np.maximum(coded, _KNEE) + 0.055) / 1.055) ** 2.4, coded / _TOE
    )


def to_coded(linear: Image) -> Image:
    knee = _KNEE / _TOE
    return np.where(
        linear > knee, 1.055 * np.maximum(linear, knee) ** (1 / 2.4) - 0.055, linear * _TOE
    )


def slope(coded: Image) -> Image:
    """How fast linear light grows with the coded value."""
    return 2.4 / 1.055 * ((np.maximum(coded, _KNEE) + 0.055) / 1.055) ** 1.4


def luma(image: Image) -> Image:
    return image if image.ndim == 2 else np.einsum("ijc,c->ij", image, LUMA)


def studio_luma(image: Image) -> Image:
    """BT.601's studio-range Y of a colour picture, rounded to 8 bits as papers have it."""
    return np.round(16 + 219 * luma(image)) / 255
