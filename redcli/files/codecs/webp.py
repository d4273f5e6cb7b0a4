"""WebP, lossy or lossless."""

from dataclasses import replace
from typing import BinaryIO

from redcli.errors import RedError
from redcli.files import exif
from redcli.files.codecs import pillow
from redcli.files.formats import DEFAULT_QUALITY
from redcli.files.limits import check_size
from redcli.files.picture import Draft, Picture

_LOSSY = "lossy"


def is_lossy(data: bytes) -> bool:
    """Whether the first picture in a file is stored with loss."""
    at = 12
    while at < len(data) and (name := data[at : at + 4]) != b"VP8L":
        if name == b"VP8 ":
            return True
        size = 16 if name == b"ANMF" else int.from_bytes(data[at + 4 : at + 8], "little")
        at += 8 + size + size % 2
    return False


def _pixel_count(data: bytes) -> int:
    """From the header: the decoder allocates its canvas as soon as it is opened."""
    name = data[12:16]
    start, bits, step, offset = {b"VP8X": (24, 24, 24, 1), b"VP8L": (21, 14, 14, 1)}.get(
        name, (26, 14, 16, 0)
    )
    packed, mask = int.from_bytes(data[start : start + 6], "little"), (1 << bits) - 1
    return ((packed & mask) + offset) * ((packed >> step & mask) + offset)


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    data = stream.read()
    if len(data) < 8 + int.from_bytes(data[4:8], "little"):
        raise RedError("is a truncated WebP file")
    check_size(_pixel_count(data), 1, max_pixels)
    with pillow.opened(stream, "WEBP", max_pixels) as image:
        frames, animation = pillow.frames_of(image, max_pixels)
    lossy = is_lossy(data)
    metadata = replace(
        pillow.metadata_of(image), native=_LOSSY if lossy else None, animation=animation
    )
    return exif.apply_exif(Picture(frames, 255.0, 1.0, "webp", lossy, metadata=metadata))


def encode(draft: Draft) -> bytes:
    samples, metadata = draft.arrays[0], draft.metadata
    profile, animation = metadata.profile, metadata.animation
    if "S" not in draft.stacks[0].axes or samples.shape[-1] == 2:
        grey_profile = profile and profile[16:20] != b"RGB "
        without = ", without the grey colour profile" if grey_profile else ""
        draft.warnings.append(f"WebP cannot hold grey; it is written as RGB{without}")
        profile = None if grey_profile else profile
    lossless = metadata.native != _LOSSY and draft.quality >= DEFAULT_QUALITY
    return pillow.saved(
        samples,
        "WEBP",
        animation,
        loop=animation and min(animation.plays, 65535),
        lossless=lossless,
        quality=25 if lossless else draft.quality,  # Without loss, this is the effort.
        method=2 if lossless else 4,
        exact=True,
        icc_profile=profile,
        exif=metadata.exif,
        xmp=metadata.xmp,
    )
