"""Removing a camera's noise or compression before enlarging, which would sharpen both.

The solver's data term knows only white noise. The network for denoising knows the rest.
"""

from redcli.arrays import Planes
from redcli.denoisers import unet
from redcli.fidelity.noise_profile import NoiseProfile

LEFT_OVER = 0.25
"""The share of the noise's level that the solver then assumes. More is smoother."""


def cleaned(y: Planes, noise: float, like: NoiseProfile) -> Planes:
    return unet.shipped("denoising", len(y)).denoise(y, noise, like)
