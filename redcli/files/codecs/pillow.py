"""What the formats that Pillow decodes have in common."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from redcli.errors import RedError
from redcli.files.limits import check_size
from redcli.files.picture import Frame, Metadata, Resolution, Samples
from redcli.files.stacks import frame_of


@contextmanager
def opened(stream: BinaryIO, format: str, max_pixels: int) -> Iterator[Image.Image]:
    """The image, not yet decoded, under our pixel limit in place of Pillow's."""
    pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        image = Image.open(stream, formats=[format])
        check_size(image.width * image.height, 1, max_pixels)
        yield image
    except UnidentifiedImageError as error:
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


def saved(samples: Samples, format: str, **options: Any) -> bytes:
    """The file that Pillow writes; options of None are left to it."""
    stream = io.BytesIO()
    given = {name: value for name, value in options.items() if value is not None}
    Image.fromarray(samples).save(stream, format, **given)
    return stream.getvalue()
