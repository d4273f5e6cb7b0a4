"""Writes JPEG XL stills, without loss unless a lower quality is asked for."""

import imagecodecs
import numpy as np

from redcli.errors import RedError
from redcli.files import icc
from redcli.files.codecs.jxl.container import packed, unpacked
from redcli.files.codecs.jxl.header import PRIMARIES, TRANSFERS
from redcli.files.codecs.jxl.tagging import tagged
from redcli.files.formats import DEFAULT_QUALITY
from redcli.files.picture import Cicp, Draft, Metadata
from redcli.threads import thread_count

# Of 10: smaller than PNG, and about as quick. Floats that change sign overflow below 4.
_EFFORT = 3


def encode(draft: Draft) -> bytes:
    samples, metadata = draft.arrays[0], draft.metadata
    grey = samples.ndim == 2 or samples.shape[2] < 3
    colour = _colour_space(metadata, grey)
    # The encoder takes every picture to be in this space, and with loss it converts from it.
    assumed = icc.SRGB if samples.dtype == np.uint8 else Cicp(icc.SRGB.primaries, icc.LINEAR)
    lossless = draft.quality >= DEFAULT_QUALITY or colour != assumed
    if lossless and draft.quality < DEFAULT_QUALITY:
        draft.warnings.append("JPEG XL is written without loss, unless it is 8-bit with no profile")
    try:
        data = imagecodecs.jpegxl_encode(
            samples,
            lossless=lossless,
            distance=None if lossless else _distance(draft.quality),
            effort=_EFFORT + (samples.dtype == np.float32),
            planar=False,
            numthreads=thread_count(),
        )
    except imagecodecs.JpegxlError as error:
        raise RedError("JPEG XL's encoder cannot hold these samples; write a TIFF") from error
    codestream, named = unpacked(bytes(data))
    return packed(
        codestream if colour == assumed else tagged(codestream, colour, grey),
        {
            b"jxll": named.get(b"jxll"),
            b"Exif": metadata.exif and bytes(4) + metadata.exif,
            b"xml ": metadata.xmp,
        },
    )


def _distance(quality: int) -> float:
    """libjxl's measure of loss, on the scale of its own --quality: 1 at 90, and 6.4 at 30."""
    return float(np.interp(quality, [0, 30, 100], [25, 6.4, 0.1]))


def _colour_space(metadata: Metadata, grey: bool) -> Cicp | bytes:
    """By name if the format has one for it, or else as a profile."""
    space, profile = metadata.cicp, metadata.profile
    if space and space.primaries in PRIMARIES and space.transfer in TRANSFERS:
        return space
    return profile if profile and profile[16:20] == (b"GRAY" if grey else b"RGB ") else icc.SRGB
