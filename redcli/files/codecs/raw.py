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
from redcli.files.geometry import turned
from redcli.files.limits import check_size
from redcli.files.picture import Metadata, Picture, Samples
from redcli.files.quiet import cause_of, native_messages
from redcli.files.stacks import frame_of

_SRGB_CURVE = (2.4, 12.92)
_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
_DNG_VERSION, _BASELINE_EXPOSURE = 50706, (50730, 51109)  # The second is an offset to the first.
_USUAL_EXPOSURE = 0.5  # Stops. Cameras keep room for highlights, and only DNG says how much.
_KNEE = 0.6  # Of white. Light below it stays linear.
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
            # LibRaw's brightening and white follow the picture's content, which would set the
            # frames of one exposure apart.
            samples = raw.postprocess(
                use_camera_wb=True,
                no_auto_bright=True,
                adjust_maximum_thr=0,
                user_sat=_saturation(raw),
                user_flip=0,
                gamma=_SRGB_CURVE,
                output_bps=16,
            )
            block = _tiff_exif(data, lost) or _preview_exif(raw)
    except rawpy.LibRawError as error:
        cause = error.args[0].decode() if error.args and isinstance(error.args[0], bytes) else None
        raise RedError(
            f"is a truncated, damaged or unsupported camera raw file ({cause or cause_of(error)})"
        ) from error
    if any(complaint in "".join(messages) for complaint in _COMPLAINTS):
        raise RedError("is a truncated or damaged camera raw file")
    orientation = _ORIENTATION_OF_FLIP[sizes.flip & 7]
    samples = _exposed(samples, _baseline_exposure(data))
    frame = frame_of(np.ascontiguousarray(turned(_cropped(samples, sizes), orientation)))
    profile = icc.profile_for(icc.SRGB, grey=frame.pixels.ndim == 2)
    metadata = Metadata(profile, block, left_behind=tuple(lost))
    picture = Picture((frame,), 65535.0, 1.0, "raw", developed=True, metadata=metadata)
    return exif.apply_exif(picture, orientation)


def _saturation(raw: Any) -> int | None:
    """Above black, where the camera says that it clips early. Else highlights would turn pink."""
    level = min(raw.camera_white_level_per_channel or [0])
    plausible = 0.75 * raw.white_level < level < raw.white_level
    return level - min(raw.black_level_per_channel) if plausible else None


def _baseline_exposure(data: bytes) -> float:
    """The stops by which the camera's own rendering is brighter than the sensor's values."""
    with contextlib.suppress(Exception), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        tags = tiff.pages.first.tags
        if _DNG_VERSION in tags:
            ratios = (tags.valueof(code, (0, 1)) for code in _BASELINE_EXPOSURE)
            return float(np.clip(sum(top / under for top, under in ratios if under), -6, 6))
    return _USUAL_EXPOSURE


def _exposed(samples: Samples, stops: float) -> Samples:
    """Highlights are compressed, so that only what the sensor clipped is white."""
    if not stops:
        return samples
    shown, gain = np.arange(65536) / 65535, 2.0**stops
    light = gain * np.where(shown > 0.04045, ((shown + 0.055) / 1.055) ** 2.4, shown / 12.92)
    knee = _KNEE * min(gain, 1)
    over, most = np.maximum(light - knee, 0) / (1 - knee), (gain - knee) / (1 - knee)
    light = np.minimum(light, knee) + (1 - knee) * over / (1 + over * (1 - 1 / most))
    shown = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
    return np.asarray(np.rint(65535 * shown).astype(np.uint16)[samples])


def _cropped(samples: Samples, sizes: Any) -> Samples:
    """Without the margin that is only there for demosaicing, as in DNG's `DefaultCrop`."""
    spans = []
    for first, length, whole, developed in zip(
        (sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin),
        (sizes.crop_height, sizes.crop_width),
        (sizes.height, sizes.width),
        samples.shape,
        strict=False,
    ):
        if not 0 <= first < first + length <= whole:
            return samples
        stretch = developed / whole  # LibRaw makes oblong pixels square.
        spans.append(slice(round(first * stretch), round((first + length) * stretch)))
    # A sensor with diagonal rows has been turned, and its crop no longer applies.
    turned_45 = samples.shape[0] != sizes.height and samples.shape[1] != sizes.width
    return samples if turned_45 else samples[tuple(spans)]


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
