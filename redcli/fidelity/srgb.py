"""The sRGB curve, continued past 0 and 1, and luma."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from redcli.arrays import Array, Image, Planes
from redcli.threads import in_order

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
"""BT.601."""

OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(
    np.float32
)
"""An orthonormal change from RGB to luma and two chromas, under which white noise stays white."""

_TOE, _KNEE = 12.92, 0.04045  # The standard's straight part: its slope, and where it ends.
_PIECE = 100_000  # Values. With their intermediate results, so many stay in the processor's cache.


def _in_pieces(curve: Callable[[Array], Array]) -> Callable[[Array], Array]:
    @wraps(curve)
    def applied(values: Array) -> Array:
        if np.size(values) <= 4 * _PIECE:
            return curve(values)
        flat = values.reshape(-1)
        result = np.empty(len(flat), curve(flat[:1]).dtype)

        def fill(start: int) -> None:
            result[start : start + _PIECE] = curve(flat[start : start + _PIECE])

        list(in_order(fill, range(0, len(flat), _PIECE)))
        return result.reshape(values.shape)

    return applied


@_in_pieces
def to_linear(coded: Array) -> Array:
    return np.where(
        coded > _KNEE, ((np.maximum(coded, _KNEE) + 0.055) / 1.055) ** 2.4, coded / _TOE
    )


@_in_pieces
def to_coded(linear: Array) -> Array:
    knee = _KNEE / _TOE
    return np.where(
        linear > knee, 1.055 * np.maximum(linear, knee) ** (1 / 2.4) - 0.055, linear * _TOE
    )


@_in_pieces
def slope(coded: Array) -> Array:
    """How fast linear light grows with the coded value."""
    return 2.4 / 1.055 * ((np.maximum(coded, _KNEE) + 0.055) / 1.055) ** 1.4


def mixed(matrix: Array, planes: Planes) -> Planes:
    return np.einsum("ij,jrc->irc", matrix, planes)


def luma(image: Image) -> Image:
    return image if image.ndim == 2 else np.einsum("ijc,c->ij", image, LUMA)


def studio_luma(image: Image) -> Image:
    """BT.601's studio-range Y of a colour picture, rounded to 8 bits as papers have it."""
    return np.round(16 + 219 * luma(image)) / 255
