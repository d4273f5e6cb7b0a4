"""Printers' colour spaces, converted to the sRGB that a viewer shows."""

import numpy as np

from redcli.files.picture import Samples
from redcli.files.samples import scale_of, store
from redcli.files.stacks import strips

CMYK_WARNING = "is CMYK; it is restored and written as RGB"
LAB_WARNING = "is in Lab colour; it is restored and written as RGB"
_D50_WHITE = np.array([0.96422, 1.0, 0.82521])
_D50_XYZ_TO_SRGB = np.array(
    [[3.13386, -1.61687, -0.49061], [-0.97877, 1.91614, 0.03345], [0.07195, -0.22899, 1.40524]]
)


def cmyk_to_rgb(inks: Samples, profile: bytes | None) -> Samples:
    """sRGB as a viewer shows it: through the profile if there is a usable one."""
    import imagecodecs

    if profile and profile[16:20] == b"CMYK" and inks.dtype.kind == "u":
        try:
            return imagecodecs.cms_transform(
                np.ascontiguousarray(inks),
                profile,
                imagecodecs.cms_profile("srgb"),
                colorspace="cmyk",
                outcolorspace="rgb",
            )
        except (imagecodecs.CmsError, ValueError):
            pass
    full = 1.0 if inks.dtype.kind == "f" else np.iinfo(inks.dtype).max
    colours = np.empty((*inks.shape[:2], 3), inks.dtype)
    for rows in strips(inks):
        light = full - inks[rows].astype(np.float64)
        mixed = light[..., :3] * light[..., 3:] / full
        colours[rows] = mixed if inks.dtype.kind == "f" else np.rint(mixed)
    return colours


def lab_to_rgb(samples: Samples, signed: bool) -> Samples:
    """From unsigned TIFF samples, whose a and b are two's complement or else offset by half."""
    full, half = scale_of(samples.dtype)[0], 1 << (8 * samples.dtype.itemsize - 1)
    colours = np.empty(samples.shape, samples.dtype)
    for rows in strips(samples):
        lightness = samples[rows, :, 0] * (100 / full)
        chroma = ((samples[rows, :, 1:] ^ (half * signed)) - float(half)) * (128 / half)
        y = (lightness + 16) / 116
        f = np.dstack([y + chroma[..., 0] / 500, y, y - chroma[..., 1] / 200])
        xyz = np.where(f > 6 / 29, f**3, 3 * (6 / 29) ** 2 * (f - 4 / 29)) * _D50_WHITE
        light = np.clip(xyz @ _D50_XYZ_TO_SRGB.T, 0, 1)
        curved = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
        store(curved, colours[rows], full)
    return colours
