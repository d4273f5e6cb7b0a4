"""GIF, which is read but never written: a restored picture does not fit a palette."""

from typing import BinaryIO

from redcli.files.codecs import pillow
from redcli.files.picture import Picture


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(stream, "GIF", max_pixels) as image:
        return Picture(pillow.frames_of(image, max_pixels), 255.0, 1.0, "gif", lossy=True)
