"""scikit-image's Wiener and Richardson-Lucy, given every advantage.

The edges are padded so that they do not ring, and the clean picture picks their best setting.
"""

import numpy as np
from scipy import signal
from skimage import restoration

from tests.benchmarks.pictures import per_channel, psnr

BALANCES = np.geomspace(1e-5, 100, 22)
MOST_STEPS = 150


def _padded(image, psf):
    """Mirrored, then faded to the mean so that opposite edges meet; and the way back."""
    reach = max(psf.shape) + 8
    widths = [(reach, reach)] * 2 + [(0, 0)] * (image.ndim - 2)
    fade = np.outer(
        *(signal.windows.tukey(n + 2 * reach, reach / (n + 2 * reach)) for n in image.shape[:2])
    )
    fade = fade[..., None] if image.ndim == 3 else fade
    padded = (np.pad(image, widths, "symmetric") - image.mean()) * fade + image.mean()
    return padded, np.s_[reach:-reach, reach:-reach]


def wiener(image, psf, balance):
    return per_channel(lambda plane: restoration.wiener(plane, psf, balance, clip=False), image)


def best_wiener(clean, seen, psf):
    padded, inside = _padded(seen.astype(np.float32), psf)
    return max(psnr(clean, wiener(padded, psf, balance)[inside]) for balance in BALANCES)


def best_richardson_lucy(clean, seen, psf, gain=1.0):
    """The recursion of scikit-image's `richardson_lucy`, which cannot be watched as it runs."""
    padded, inside = _padded(seen.astype(np.float32), psf)
    psf = (psf if seen.ndim == 2 else psf[..., None]).astype(np.float32)
    padded, x, scores = np.maximum(padded, 0), np.full_like(padded, 0.5), []
    while len(scores) < MOST_STEPS and len(scores) - np.argmax(scores or [0]) < 6:
        ratio = padded / (signal.fftconvolve(x, psf, "same", axes=(0, 1)).clip(0) + 1e-6)
        x = x * signal.fftconvolve(ratio, psf[::-1, ::-1], "same", axes=(0, 1))
        scores.append(psnr(clean, gain * x[inside]))
    return max(scores)
