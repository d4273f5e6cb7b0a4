"""Reads JPEG XL in two passes: the headers, against the limits, and then the pixels."""

import ctypes
from collections.abc import Iterator
from ctypes import byref, c_size_t
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from redcli.errors import RedError
from redcli.files import exif, icc
from redcli.files.codecs import boxes
from redcli.files.codecs.jxl import libjxl
from redcli.files.codecs.jxl.libjxl import BasicInfo, Handle
from redcli.files.geometry import swaps_sides
from redcli.files.limits import check_size
from redcli.files.picture import Animation, Frame, Metadata, Picture
from redcli.files.samples import scale_of
from redcli.files.stacks import frame_of

_ERROR, _NEEDS_INPUT, _NEEDS_BUFFER = 1, 2, 5
_BASIC_INFO, _COLOUR, _FRAME, _FULL_IMAGE = 0x40, 0x100, 0x400, 0x1000
_OF_ORIGINAL, _OF_PIXELS = 0, 1
_BLACK_INK = 4
_MAX_BOX_BYTES = 1 << 24


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    data = stream.read()
    info, durations = _headers(data, max_pixels)
    frames, metadata = _pixels(data, info)
    named = _side_boxes(data)
    extras = {
        "the HDR gain map": b"jhgm" in named,
        "the extra channels": info.extra_channels > bool(info.alpha_bits),
    }
    metadata = replace(
        metadata,
        exif=boxes.exif_in(named.get(b"Exif", b"")) or None,
        xmp=named.get(b"xml "),
        animation=Animation(tuple(durations), info.loops) if len(frames) > 1 else None,
        left_behind=tuple(name for name, present in extras.items() if present),
    )
    full_scale, step = scale_of(frames[0].pixels.dtype)
    step *= max(1, full_scale / (2**info.bits - 1))
    lossy = not info.uses_original_profile or b"jbrd" in named  # The latter was a JPEG.
    picture = Picture(tuple(frames), full_scale, step, "jxl", lossy, metadata=metadata)
    return exif.apply_exif(picture, info.orientation)


def _events(decoder: Handle, data: bytes, wanted: int) -> Iterator[int]:
    decoder.call("SubscribeEvents", wanted)
    decoder.call("SetInput", *libjxl.sized(data))
    while event := decoder.status("ProcessInput"):
        if event == _NEEDS_INPUT:
            raise RedError("is a truncated JPEG XL file")
        if event == _ERROR:
            raise ValueError("libjxl cannot decode it")
        yield event


def _headers(data: bytes, max_pixels: int) -> tuple[BasicInfo, list[float]]:
    """The picture's description, with its size as stored, and each frame's milliseconds."""
    info, header, channel = BasicInfo(), libjxl.FrameHeader(), libjxl.ExtraChannel()
    durations = []
    with libjxl.opened("JxlDecoder") as decoder:
        decoder.call("SetKeepOrientation", True)
        for event in _events(decoder, data, _BASIC_INFO | _FRAME):
            if event == _BASIC_INFO:
                decoder.call("GetBasicInfo", byref(info))
                for index in range(info.extra_channels):
                    decoder.call("GetExtraChannelInfo", c_size_t(index), byref(channel))
                    if channel.kind == _BLACK_INK:
                        raise RedError("is a CMYK JPEG XL file, which is not read; save it as RGB")
            else:
                decoder.call("GetFrameHeader", byref(header))
                ticks = header.duration * info.ticks_denominator
                durations.append(1000 * ticks / (info.ticks_numerator or 1))
            count = max(len(durations), 1)
            check_size(info.xsize * info.ysize * count, count, max_pixels)
    return info, durations


def _pixels(data: bytes, info: BasicInfo) -> tuple[list[Frame], Metadata]:
    if info.exponent_bits or info.bits > 16:
        dtype = "float16" if (info.bits, info.exponent_bits) == (16, 5) else "float32"
    else:
        dtype = "uint8" if info.bits <= 8 else "uint16"
    size = (info.xsize, info.ysize) if swaps_sides(info.orientation) else (info.ysize, info.xsize)
    frames, colour = [], Metadata()
    with libjxl.opened("JxlDecoder") as decoder:
        decoder.call("SetUnpremultiplyAlpha", True)
        for event in _events(decoder, data, _COLOUR | _FULL_IMAGE):
            if event == _COLOUR:
                colour = _colour_space(decoder, info)
            elif event == _NEEDS_BUFFER:
                samples = np.empty((*size, info.colour_channels + bool(info.alpha_bits)), dtype)
                decoder.call("SetImageOutBuffer", *libjxl.pixel_buffer(samples))
                frames.append(frame_of(samples))
    return frames, colour


def _colour_space(decoder: Handle, info: BasicInfo) -> Metadata:
    """Has the pixels decoded into the colour space of the original, and says which that is."""
    named = libjxl.ColourEncoding()
    if decoder.status("GetColorAsEncodedProfile", _OF_ORIGINAL, byref(named)) == 0:
        own = (1 if named.grey else named.primaries, named.white_point)
        code = next((code for code, pair in libjxl.PRIMARIES.items() if pair == own), None)
        if code and named.transfer in libjxl.TRANSFERS:
            return Metadata(cicp=icc.named_space(code, named.transfer))
    elif not info.uses_original_profile:
        decoder.call("SetCms", libjxl.library().JxlGetDefaultCms().contents)
        decoder.call("SetOutputColorProfile", None, *libjxl.sized(_profile(decoder, _OF_ORIGINAL)))
    return Metadata(_profile(decoder, _OF_PIXELS))


def _profile(decoder: Handle, target: int) -> bytes:
    size = c_size_t()
    decoder.call("GetICCProfileSize", target, byref(size))
    profile = ctypes.create_string_buffer(size.value)
    decoder.call("GetColorAsICCProfile", target, profile, size)
    return profile.raw


def _side_boxes(data: bytes) -> dict[bytes, bytes]:
    named: dict[bytes, bytes] = {}
    for name, body in boxes.boxes(data) if data[4:8] == b"JXL " else ():
        if name == b"brob" and body[:4] in (b"Exif", b"xml "):
            name, body = body[:4], bytes(imagecodecs.brotli_decode(body[4:], out=_MAX_BOX_BYTES))
        named.setdefault(name, body)
    return named
