"""Writes AVIF. `heif` reads it."""

import imagecodecs
import numpy as np

from redcli.files import icc
from redcli.files.codecs import boxes, pillow
from redcli.files.picture import Draft
from redcli.files.samples import converted
from redcli.threads import thread_count

_SPEED = 8  # Of 10. Slower settings save a few per cent at this quality, in many times as long.


def encode(draft: Draft) -> bytes:
    if draft.metadata.animation:
        return _sequence(draft)
    samples, metadata, bits = draft.arrays[0], draft.metadata, 8
    if samples.dtype == np.uint16:
        bits = 10 if draft.bits <= 10 else 12
        samples = converted(samples, samples.dtype, (2**bits - 1) / 65535)
        if draft.bits > bits:
            draft.warnings.append("AVIF cannot hold 16-bit samples; they are written as 12-bit")
    # Code point 2 leaves the colour space to the profile.
    primaries, transfer = metadata.cicp or ((2, 2) if metadata.profile else icc.SRGB)
    data = imagecodecs.avif_encode(
        samples,
        draft.quality,
        speed=_SPEED,
        bitspersample=bits,
        pixelformat=imagecodecs.AVIF.PIXEL_FORMAT.YUV444,
        primaries=primaries,
        transfer=transfer,
        numthreads=thread_count(),
    )
    file = boxes.read_items(bytes(data))
    if metadata.profile and not metadata.cicp:
        file.main.properties.append((b"colr", b"prof" + metadata.profile))
    file.describe(metadata.exif, metadata.xmp)
    return boxes.packed(file)


def _sequence(draft: Draft) -> bytes:
    frames, metadata = draft.arrays[0], draft.metadata
    if frames.dtype == np.uint16:
        draft.warnings.append("an animated AVIF is written with 8 bits")
        frames = converted(frames, np.dtype(np.uint8), 255 / 65535)
    if metadata.animation and metadata.animation.plays:
        draft.warnings.append("an animated AVIF is written to repeat for ever")
    space = metadata.cicp
    return pillow.saved(
        frames,
        "AVIF",
        metadata.animation,
        quality=draft.quality,
        speed=_SPEED,
        subsampling="4:4:4",
        max_threads=thread_count(),
        icc_profile=metadata.profile or (space and icc.profile_for(space)),
        exif=metadata.exif,
        xmp=metadata.xmp,
    )
