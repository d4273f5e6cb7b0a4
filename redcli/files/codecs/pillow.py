"""What the formats that Pillow decodes have in common."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from redcli.errors import RedError
from redcli.files.limits import check_size
from redcli.files.picture import Frame, Metadata, Resolution, Samples
from redcli.files.stacks import frame_of

CMYK_WARNING = "is CMYK; it is restored and written as RGB"


@contextmanager
def opened(stream: BinaryIO, format: str, max_pixels: int) -> Iterator[Image.Image]:
    """The image, not yet decoded, under our pixel limit in place of Pillow's."""
    pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        image = Image.open(stream, formats=[format])
        check_size(image.width * image.height, 1, max_pixels)
        yield image
    except Image.UnidentifiedImageError as error:
        raise RedError(f"is a truncated, damaged or unusual {format} file") from error
    finally:
        Image.MAX_IMAGE_PIXELS = pillow_limit


def frames_of(image: Image.Image, max_pixels: int) -> tuple[Frame, ...]:
    """Every frame of a picture that may be animated, as 8-bit grey or colour."""
    count = getattr(image, "n_frames", 1)
    check_size(image.width * image.height * count, count, max_pixels)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    frames = []
    for index in range(count):
        image.seek(index)
        frames.append(frame_of(np.asarray(image if image.mode == mode else image.convert(mode))))
    return tuple(frames)


def metadata_of(image: Image.Image, resolution: Resolution | None = None) -> Metadata:
    profile, exif, xmp = (image.info.get(key) or None for key in ("icc_profile", "exif", "xmp"))
    return Metadata(profile, exif, xmp, resolution)


def cmyk_to_rgb(inks: Samples, profile: bytes | None) -> Samples:
    """sRGB as a viewer shows it: through the profile if there is a usable one."""
    import imagecodecs

    from redcli.files.stacks import strips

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


def saved(samples: Samples, format: str, **options: Any) -> bytes:
    """The file that Pillow writes; options of None are left to it."""
    stream = io.BytesIO()
    given = {name: value for name, value in options.items() if value is not None}
    Image.fromarray(samples).save(stream, format, **given)
    return stream.getvalue()
