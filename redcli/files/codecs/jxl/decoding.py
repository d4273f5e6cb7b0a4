"""Reads JPEG XL stills."""

import math
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from redcli.errors import RedError
from redcli.files import exif, icc
from redcli.files.codecs import boxes
from redcli.files.codecs.jxl.container import unpacked
from redcli.files.codecs.jxl.header import ALPHA, BLACK_INK, Header, read_header
from redcli.files.codecs.jxl.tagging import as_floats
from redcli.files.extras import require
from redcli.files.limits import check_size
from redcli.files.picture import Cicp, Metadata, Picture, Samples
from redcli.files.samples import converted, unmultiply
from redcli.files.stacks import frame_of
from redcli.threads import thread_count


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    codestream, named = unpacked(stream.read())
    header = read_header(codestream)
    if any(channel.kind == BLACK_INK for channel in header.extra_channels):
        raise RedError("is a CMYK JPEG XL file, which is not read; save it as RGB")
    if header.bits > 16 and not (header.floats and header.bits == 32):
        raise RedError(f"is a JPEG XL file of {header.bits} bits, which is not read")
    alpha = next((each for each in header.extra_channels if each.kind == ALPHA), None)
    others = len(header.extra_channels) - (alpha is not None)
    check_size(math.prod(header.size) * (1 + others), 1 + others, max_pixels)
    full_scale, step = (1.0, 0.0) if header.floats else (2.0**header.bits - 1, 1.0)
    metadata = _colour_of(codestream, header)
    if header.xyb and header.space is None and metadata.profile:
        dtype = np.dtype(f"{'f' if header.floats else 'u'}{-(-header.bits // 8)}")
        samples = _in_profile(codestream, header, metadata.profile)
        samples = converted(samples if header.floats else samples.clip(0, 1), dtype, full_scale)
    else:
        samples = _samples(codestream, header)
    frame = frame_of(samples)
    if alpha and alpha.premultiplied and frame.alpha is not None:
        unmultiply(frame.pixels, frame.alpha, full_scale)
    extras = {"the HDR gain map": b"jhgm" in named, "the extra channels": others}
    metadata = replace(
        metadata,
        exif=boxes.exif_in(named.get(b"Exif", b"")) or None,
        xmp=named.get(b"xml "),
        left_behind=tuple(name for name, present in extras.items() if present),
    )
    lossy = header.xyb or b"jbrd" in named  # The latter was a JPEG.
    picture = Picture((frame,), full_scale, step, "jxl", lossy, metadata=metadata)
    return exif.apply_exif(picture, header.orientation)


def _colour_of(codestream: bytes, header: Header) -> Metadata:
    if isinstance(header.space, Cicp):
        return Metadata(cicp=icc.named_space(*header.space))
    if header.space:
        return Metadata(header.space)
    library = require("pylibjxl", "jxl", "JPEG XL with a colour profile")
    return Metadata(library.decode(codestream, metadata=True)[1]["icc"])


def _samples(codestream: bytes, header: Header) -> Samples:
    """Upright, as grey or RGB, and then alpha."""
    samples = imagecodecs.jpegxl_decode(codestream, numthreads=thread_count())
    kinds = [channel.kind for channel in header.extra_channels]
    if header.grey and kinds not in ([], [ALPHA]):  # Each channel then comes as a plane.
        return np.moveaxis(samples[[0, 1 + kinds.index(ALPHA)] if ALPHA in kinds else [0]], 0, 2)
    return np.asarray(samples)


def _in_profile(codestream: bytes, header: Header, profile: bytes) -> Samples:
    """A lossy file with a profile is decoded to linear sRGB, which its own depth would ruin."""
    samples = _samples(as_floats(codestream), header)
    linear = icc.profile_for(Cicp(icc.SRGB.primaries, icc.LINEAR), header.grey) or b""
    colours, model = frame_of(samples).pixels, "gray" if header.grey else "rgb"
    colours[...] = imagecodecs.cms_transform(
        np.ascontiguousarray(colours), linear, profile, colorspace=model, outcolorspace=model
    )
    return samples
