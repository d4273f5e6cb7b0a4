"""TGA, PCX, QOI and Sun raster. They hold 8 bits and no profile, so imageio loses nothing."""

from typing import Any, BinaryIO

import imageio.v3 as iio

from redcli.files.codecs import pillow
from redcli.files.limits import check_size
from redcli.files.picture import Picture
from redcli.files.stacks import frame_of


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    with pillow.unlimited(), iio.imopen(stream, "r", plugin="pillow") as file:
        rows, cols = file.properties(index=0).shape[:2]
        check_size(rows * cols, 1, max_pixels)
        stored = file.metadata(index=0, exclude_applied=False)["mode"]
        options: dict[str, Any] = {"mode": {"1": "L", "P": "RGBA"}.get(stored, stored)}
        samples = file.read(index=0, **options)
    opaque_palette = stored == "P" and samples[..., 3].min() == 255
    return Picture(
        (frame_of(samples[..., :3] if opaque_palette else samples),), 255.0, 1.0, "simple"
    )
