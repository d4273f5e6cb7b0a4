"""Generated z-stacks, and a microscope made with scipy alone to shoot them."""

import numpy as np
from scipy import ndimage, signal

_STRETCH = np.array([2.0, 1, 1])  # Planes lie further apart than pixels.


def _texture(rng, shape, size):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), size / _STRETCH, mode="wrap")
    return field / field.std()


def _points(rng, shape, share):
    return (rng.random(shape) < share) * rng.uniform(0.3, 1, shape)


def nuclei(rng, shape):
    """Grainy bodies with a few bright foci."""
    inside = _texture(rng, shape, 9) > 0.9
    return inside * (np.exp(0.4 * _texture(rng, shape, 1.8)) + 150 * _points(rng, shape, 6e-4))


def tissue(rng, shape):
    """Walls between cells, and threads where two unseen walls would cross."""
    walls, one, other = (_texture(rng, shape, size) for size in (10, 7, 7))
    return np.exp(-((walls / 0.09) ** 2)) + 5 * np.exp(-(one**2 + other**2) / 0.1**2)


def beads(rng, shape):
    return _points(rng, shape, 2e-4)


KINDS = {"nuclei": nuclei, "tissue": tissue, "beads": beads}


def shot(kind, shape, psf, photons=200, offset=0, gain=1, read_noise=0, seed=0):
    """A 16-bit stack of a specimen that goes on past its faces, and the truth in its units."""
    rng = np.random.default_rng(seed)
    scene = KINDS[kind](rng, tuple(np.add(shape, psf.shape) - 1))
    scene = ndimage.gaussian_filter(scene, (0.6, 0.8, 0.8))
    light = signal.fftconvolve(scene, psf, "valid").clip(0)
    truth = scene[
        tuple(slice((k - 1) // 2, (k - 1) // 2 + n) for k, n in zip(psf.shape, shape, strict=True))
    ]
    exposure = photons / light.max()
    counts = rng.normal(gain * rng.poisson(exposure * light) + offset, read_noise)
    return np.rint(counts).clip(0).astype(np.uint16), gain * exposure * truth + offset


def psnr(truth, stack):
    """Against the truth's own range."""
    return float(10 * np.log10(np.ptp(truth) ** 2 / np.mean((truth - stack) ** 2)))
