"""Whether a blur came before the sRGB curve or after it.

A blur leaves nothing but noise at the frequencies that its PSF stops. That holds only in the
light that it came in: any other curve turns the scene's edges into new detail there.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Psf
from redcli.estimation.blind import periodic
from redcli.estimation.noise import rough_noise
from redcli.fidelity import srgb
from redcli.operators import fourier

_DAMPING = 3e-4  # Higher takes in frequencies that the PSF only weakens.
_LEAST_PIXELS = 1000
_STEP, _CLIPPED = 0.01, 0.98
_HEAVY_NOISE = 0.07  # Of full scale. The curve bends such noise, which then passes for evidence.


def _leftover(light: Image, slope: Image, psf: Psf) -> Image:
    """The local energy at those frequencies, over what noise of 1 in the file would leave."""
    rows, cols = light.shape
    shape = periodic.fast_shape((rows + max(psf.shape), cols + max(psf.shape)))
    roughness = periodic.gradient_power(shape)
    stopped = _DAMPING * roughness / (np.abs(fourier.otf(psf, shape)) ** 2 + _DAMPING * roughness)
    stopped = stopped**2 * np.exp(-roughness)
    light, slope = (periodic.wrapped(plane[None], shape) for plane in (light, slope))
    usual = fourier.filtered(slope**2, fourier.transform(fourier.inverse(stopped, shape) ** 2))
    energy = fourier.filtered(light, stopped) ** 2 / np.maximum(usual, 1e-20)
    return np.asarray(ndimage.uniform_filter(energy[0, :rows, :cols], 9).clip(0))


def evidence_of_linear(samples: list[Image], psf: Psf) -> float:
    """The log of how much more is left as stored than in linear light. Samples run from 0 to 1."""
    ratios, reach = [], max(psf.shape)
    for sample in samples:
        light, stored = srgb.to_linear(sample), srgb.luma(sample)
        slope = srgb.luma(srgb.to_linear(sample + _STEP) - light) / _STEP
        linear = _leftover(srgb.luma(light), slope, psf)
        coded = _leftover(stored, np.ones_like(stored), psf)
        clipped = np.atleast_3d(sample).max(2) > _CLIPPED
        usable = ~ndimage.maximum_filter(clipped, reach | 1, mode="constant", cval=True)
        ratios.append(np.log((coded[usable] + 1e-6) / (linear[usable] + 1e-6)))
    every = np.concatenate(ratios)
    doubt = 1 + (rough_noise(srgb.luma(samples[0])) / _HEAVY_NOISE) ** 4
    return float(every.mean()) / doubt if every.size > _LEAST_PIXELS else 0.0
