"""Writes JPEG XL, without loss unless a lower quality is asked for."""

import ctypes
from ctypes import byref, c_float, c_int64, c_size_t

import numpy as np

from redcli.files import icc
from redcli.files.codecs.jxl import libjxl
from redcli.files.codecs.jxl.libjxl import BasicInfo, Handle
from redcli.files.formats import DEFAULT_QUALITY
from redcli.files.picture import Animation, Draft, Metadata, Samples

_EFFORT_OPTION, _EFFORT = 0, 3  # Of 10: smaller than PNG, and about as quick.
_NEEDS_ROOM = 2
_RELATIVE_INTENT = 1
_CHUNK_BYTES = 1 << 20


def encode(draft: Draft) -> bytes:
    metadata, animation = draft.metadata, draft.metadata.animation
    frames = [np.atleast_3d(each) for each in (draft.arrays[0] if animation else draft.arrays)]
    lossless, jxl = draft.quality >= DEFAULT_QUALITY, libjxl.library()
    info = _basic_info(frames[0], animation, lossless)
    with libjxl.opened("JxlEncoder") as encoder:
        if metadata.exif or metadata.xmp:
            encoder.call("UseBoxes")
        encoder.call("SetBasicInfo", byref(info))
        _set_colour_space(encoder, metadata, info.colour_channels == 1)
        offset_and_exif = metadata.exif and bytes(4) + metadata.exif
        for name, body in ((b"Exif", offset_and_exif), (b"xml ", metadata.xmp)):
            if body:
                encoder.call("AddBox", name, *libjxl.sized(body), False)
        settings = Handle("JxlEncoder", jxl.JxlEncoderFrameSettingsCreate(encoder.pointer, None))
        settings.call("FrameSettingsSetOption", _EFFORT_OPTION, c_int64(_EFFORT))
        if lossless:
            settings.call("SetFrameLossless", True)
        else:
            distance = jxl.JxlEncoderDistanceFromQuality(c_float(draft.quality))
            settings.call("SetFrameDistance", c_float(distance))
        for index, samples in enumerate(frames):
            if animation:  # A frame of no duration would be a layer of the next.
                header = libjxl.FrameHeader(max(1, round(animation.durations[index])))
                settings.call("SetFrameHeader", byref(header))
            settings.call("AddImageFrame", *libjxl.pixel_buffer(samples))
        encoder.status("CloseInput")
        return _output(encoder)


def _basic_info(samples: Samples, animation: Animation | None, lossless: bool) -> BasicInfo:
    info = BasicInfo()
    libjxl.library().JxlEncoderInitBasicInfo(byref(info))
    info.ysize, info.xsize, channels = samples.shape
    info.bits = 8 * samples.itemsize
    info.exponent_bits = np.finfo(samples.dtype).nexp if samples.dtype.kind == "f" else 0
    info.colour_channels = 1 if channels < 3 else 3
    info.uses_original_profile = lossless
    if channels in (2, 4):
        info.extra_channels = 1
        info.alpha_bits, info.alpha_exponent_bits = info.bits, info.exponent_bits
    if animation:
        info.have_animation, info.loops = True, animation.plays
        info.ticks_numerator, info.ticks_denominator = 1000, 1
    return info


def _set_colour_space(encoder: Handle, metadata: Metadata, grey: bool) -> None:
    space = metadata.cicp or icc.SRGB
    has_name = space.primaries in libjxl.PRIMARIES and space.transfer in libjxl.TRANSFERS
    fitting = metadata.profile and metadata.profile[16:20] == (b"GRAY" if grey else b"RGB ")
    if metadata.profile and fitting and not (metadata.cicp and has_name):
        encoder.call("SetICCProfile", *libjxl.sized(metadata.profile))
        return
    space = space if has_name else icc.SRGB
    named = libjxl.ColourEncoding(grey, transfer=space.transfer, rendering_intent=_RELATIVE_INTENT)
    named.primaries, named.white_point = libjxl.PRIMARIES[space.primaries]
    encoder.call("SetColorEncoding", byref(named))


def _output(encoder: Handle) -> bytes:
    buffer, chunks, status = ctypes.create_string_buffer(_CHUNK_BYTES), [], _NEEDS_ROOM
    while status == _NEEDS_ROOM:
        place, room = ctypes.c_void_p(ctypes.addressof(buffer)), c_size_t(_CHUNK_BYTES)
        status = encoder.status("ProcessOutput", byref(place), byref(room))
        chunks.append(ctypes.string_at(buffer, _CHUNK_BYTES - room.value))
    if status:
        raise ValueError("libjxl cannot encode it")
    return b"".join(chunks)
