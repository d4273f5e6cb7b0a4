"""What the formats that Pillow decodes have in common."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from redcli.errors import RedError
from redcli.files.limits import check_size
from redcli.files.picture import Animation, Frame, Metadata, Resolution
from redcli.files.stacks import frame_of


@contextmanager
def unlimited() -> Iterator[None]:
    """Lifts Pillow's pixel limit, for the caller to apply ours."""
    pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = pillow_limit


@contextmanager
def opened(stream: BinaryIO, format: str, max_pixels: int) -> Iterator[Image.Image]:
    """The image, not yet decoded, under our pixel limit in place of Pillow's."""
    try:
        with unlimited():
            image = Image.open(stream, formats=[format])
            check_size(image.width * image.height, 1, max_pixels)
            yield image
    except UnidentifiedImageError as error:
        raise RedError(f"is a truncated, damaged or unusual {format} file") from error


def frames_of(image: Image.Image, max_pixels: int) -> tuple[tuple[Frame, ...], Animation | None]:
    """Every frame of a picture, as 8-bit grey or colour, and their timing if there are several."""
    count, size = getattr(image, "n_frames", 1), image.size
    check_size(image.width * image.height * count, count, max_pixels)
    # A GIF's later frames may bring colours of their own.
    mode = "L" if image.mode in ("1", "L", "LA") and count == 1 else "RGB"
    mode += "A" if image.has_transparency_data else ""
    frames, durations = [], []
    for index in range(count):
        image.seek(index)
        if image.size != size:
            raise RedError(f"is a damaged {image.format} file: a frame lies outside the picture")
        frames.append(frame_of(np.asarray(image if image.mode == mode else image.convert(mode))))
        durations.append(float(image.info.get("duration", 0)))
    animation = Animation(tuple(durations), image.info.get("loop", 0)) if count > 1 else None
    return tuple(frames), animation


def metadata_of(image: Image.Image, resolution: Resolution | None = None) -> Metadata:
    profile, exif, xmp = (image.info.get(key) or None for key in ("icc_profile", "exif", "xmp"))
    return Metadata(profile, exif, xmp, resolution)


def saved(content: Any, format: str, animation: Animation | None = None, **options: Any) -> bytes:
    """The file that Pillow writes of an array or an image, or with `animation` of a run of them.

    Options of None are left to it.
    """
    first, *rest = (
        each if isinstance(each, Image.Image) else Image.fromarray(each)
        for each in (content if animation else [content])
    )
    given = {name: value for name, value in options.items() if value is not None}
    if animation:
        # Rounding the times, and not each duration, keeps a long animation from drifting.
        tick = 10 if format == "GIF" else 1
        times = tick * np.rint(np.cumsum([0, *animation.durations]) / tick).astype(int)
        given |= {"save_all": True, "append_images": rest, "duration": np.diff(times).tolist()}
    stream = io.BytesIO()
    first.save(stream, format, **given)
    return stream.getvalue()
