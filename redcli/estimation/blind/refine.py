"""Another opinion on a kernel, with a denoiser in place of the cartoon as the sharp picture."""

import numpy as np

from redcli import progress
from redcli.arrays import Array, Mask, Psf
from redcli.denoisers.unet import denoise
from redcli.estimation.blind.edges import Canvas, regress
from redcli.estimation.pyramid import Level
from redcli.operators import fourier

# One call of the denoiser each. Lower ones keep detail, and noise.
_SIGMAS = np.geomspace(0.06, 0.03, 7)
_WARM_UP = 2  # Steps before the sharp picture is good enough to fit a kernel to.
_LEAST_COUPLING = 0.005  # Lower sharpens further, and rings.
_DOUBT = 0.3  # More resists shrinking the kernel to a point, and fattens it.


def refined(level: Level, start: Psf, support: Mask | None = None) -> Array:
    """Alternate RED's fixed-point step with a fit of the kernel, within the frame of `start`."""
    canvas, kernel = Canvas(level, start.shape), start
    emphasis, prior = np.sqrt(canvas.gradient_power + 0.1), canvas.spectrum
    for step, sigma in enumerate(_SIGMAS.tolist()):
        progress.step_done()
        blur = fourier.otf(kernel, canvas.shape)
        coupling = max(_LEAST_COUPLING, (level.noise / sigma) ** 2)
        slack = 1 / (np.abs(blur) ** 2 + coupling)
        spectrum = (blur.conj() * canvas.spectrum + coupling * prior) * slack
        canvas.fill_margin(spectrum * blur)
        sharp = np.array([denoise(tile, sigma) for tile in canvas.inverse(spectrum)], np.float32)
        prior = fourier.transform(sharp)
        if step >= _WARM_UP:
            # Leaving out the sharp picture's variance would favour no blur (Levin et al. 2011).
            variance = _DOUBT * coupling * sigma**2 * slack * canvas.gradient_power
            doubt = canvas.weights.sum() * variance
            kernel = regress(canvas, fourier.gradient(sharp), kernel, support, emphasis, doubt)
    return kernel
