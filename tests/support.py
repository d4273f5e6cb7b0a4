"""Pictures for all tests."""

import sys
from functools import cache
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data

ROOT = Path(__file__).parent.parent
RED = [sys.executable, "-m", "redcli"]


@cache
def _photographs():
    return data.camera()[60:380, 140:460], data.rocket()[100:420, 160:480]


def scene(rows=64, cols=64, colour=False):
    """Part of a photograph, halved so that it is sharp, as 8 bits."""
    part = _photographs()[colour][: 2 * rows, : 2 * cols]
    return np.rint(part.reshape(rows, 2, cols, 2, *part.shape[2:]).mean((1, 3))).astype(np.uint8)


def psnr(clean, image, peak=255):
    error = np.asarray(image, float)[: clean.shape[0], : clean.shape[1]] - clean
    return 10 * np.log10(peak**2 / np.mean(error**2))


def save(name, pixels):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    iio.imwrite(name, pixels)


load = iio.imread
