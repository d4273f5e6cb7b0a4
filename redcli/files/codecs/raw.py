"""Camera raw files, developed by LibRaw to 16 bits of sRGB with the camera's white balance."""

import contextlib
import io
from typing import Any, BinaryIO

import numpy as np
import tifffile

from redcli.errors import RedError
from redcli.files import exif, icc
from redcli.files.codecs import pillow
from redcli.files.codecs.tiff.details import exif_of
from redcli.files.extras import require
from redcli.files.limits import check_size
from redcli.files.picture import Metadata, Picture
from redcli.files.quiet import cause_of, native_messages
from redcli.files.stacks import frame_of

_SRGB_CURVE = (2.4, 12.92)
_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
_COMPLAINTS = ("Unexpected end of file", "data corrupted")


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    rawpy = require("rawpy", "raw", "a camera raw file")
    stream.seek(0)
    data, lost = stream.read(), list[str]()
    try:
        with native_messages() as messages, rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            sizes = raw.sizes
            check_size(sizes.width * sizes.height, 1, max_pixels)
            # No brightening: it would clip a hundredth of the pixels.
            samples = raw.postprocess(
                use_camera_wb=True, no_auto_bright=True, gamma=_SRGB_CURVE, output_bps=16
            )
            block = _tiff_exif(data, lost) or _preview_exif(raw)
    except rawpy.LibRawError as error:
        cause = error.args[0].decode() if error.args and isinstance(error.args[0], bytes) else None
        raise RedError(
            f"is a truncated, damaged or unsupported camera raw file ({cause or cause_of(error)})"
        ) from error
    if any(complaint in "".join(messages) for complaint in _COMPLAINTS):
        raise RedError("is a truncated or damaged camera raw file")
    frame = frame_of(np.asarray(samples))
    profile = icc.profile_for(icc.SRGB, grey=frame.pixels.ndim == 2)
    metadata = Metadata(profile, block, left_behind=tuple(lost))
    picture = Picture((frame,), 65535.0, 1.0, "raw", developed=True, metadata=metadata)
    return exif.apply_exif(picture, _ORIENTATION_OF_FLIP[sizes.flip & 7])


def _tiff_exif(data: bytes, lost: list[str]) -> bytes | None:
    """Most raw formats are TIFFs."""
    with contextlib.suppress(Exception), tifffile.TiffFile(stream := io.BytesIO(data)) as tiff:
        return exif_of(tiff.pages.first, stream, lost)
    return None


def _preview_exif(raw: Any) -> bytes | None:
    """The others hold a JPEG, into which LibRaw puts the exposure if the camera did not."""
    with contextlib.suppress(Exception):
        preview = io.BytesIO(raw.extract_thumb().data)
        with pillow.opened(preview, "JPEG", 2**32) as image:
            return image.info.get("exif")
    return None
