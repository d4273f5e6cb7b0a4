"""The C interface of the libjxl that comes with imagecodecs.

imagecodecs' own functions give no header, timing or colour space, and return a lossy picture that
has a profile in linear light.
"""

import ctypes
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from functools import cache
from typing import Any

from redcli.errors import RedError
from redcli.files.picture import Samples
from redcli.threads import thread_count

D65, DCI_WHITE = 1, 11
PRIMARIES = {1: (1, D65), 9: (9, D65), 11: (11, DCI_WHITE), 12: (11, D65)}
"""libjxl's primaries and white point for each CICP code."""
TRANSFERS = (1, 8, 13, 16, 17, 18)
"""The CICP codes that it shares."""

_LEAST_VERSION = 10_000  # 0.10, since which these functions have had their present arguments.
_SAMPLE_TYPES = {"float32": 0, "uint8": 2, "uint16": 3, "float16": 5}


def _numbers(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BasicInfo(ctypes.Structure):
    _fields_ = (
        *_numbers(c_uint32, "have_container xsize ysize bits exponent_bits"),
        *_numbers(c_float, "intensity_target min_nits"),
        ("relative_to_max_display", c_int),
        ("linear_below", c_float),
        *_numbers(c_uint32, "uses_original_profile have_preview have_animation orientation"),
        *_numbers(c_uint32, "colour_channels extra_channels alpha_bits alpha_exponent_bits"),
        *_numbers(c_uint32, "alpha_premultiplied preview_xsize preview_ysize"),
        *_numbers(c_uint32, "ticks_numerator ticks_denominator loops have_timecodes"),
        *_numbers(c_uint32, "intrinsic_xsize intrinsic_ysize"),
        ("padding", ctypes.c_uint8 * 100),
    )


class ColourEncoding(ctypes.Structure):
    _fields_ = (
        *_numbers(c_int, "grey white_point"),
        ("white_point_xy", c_double * 2),
        ("primaries", c_int),
        ("primaries_xy", c_double * 6),
        ("transfer", c_int),
        ("gamma", c_double),
        ("rendering_intent", c_int),
    )


class FrameHeader(ctypes.Structure):
    _fields_ = (("duration", c_uint32), ("rest", c_uint32 * 13))


class ExtraChannel(ctypes.Structure):
    _fields_ = (("kind", c_int), ("rest", c_uint32 * 10))


class ColourManager(ctypes.Structure):
    _fields_ = (("functions", c_void_p * 8),)


class _PixelFormat(ctypes.Structure):
    _fields_ = (*_numbers(c_uint32, "channels sample_type endianness"), ("align", c_size_t))


@cache
def library() -> Any:
    """Symbols are looked up through imagecodecs' module, which is linked to libjxl."""
    try:
        found = ctypes.CDLL(importlib.import_module("imagecodecs._jpegxl").__file__)
        usable = found.JxlDecoderVersion() >= _LEAST_VERSION
    except (ImportError, OSError, AttributeError):
        usable = False
    if not usable:
        raise RedError(
            "JPEG XL needs libjxl as a shared library, which this build of imagecodecs lacks; "
            "convert the picture with djxl or cjxl"
        )
    for name in ("Decoder", "Encoder", "ThreadParallelRunner", "EncoderFrameSettings"):
        getattr(found, f"Jxl{name}Create").restype = c_void_p
    found.JxlGetDefaultCms.restype = ctypes.POINTER(ColourManager)
    found.JxlEncoderDistanceFromQuality.restype = c_float
    return found


class Handle:
    """A decoder, an encoder or its frame settings: the first argument of libjxl's functions."""

    def __init__(self, prefix: str, address: int) -> None:
        if not address:
            raise MemoryError
        self._prefix, self.pointer = prefix, c_void_p(address)

    def status(self, name: str, *arguments: Any) -> int:
        return int(getattr(library(), self._prefix + name)(self.pointer, *arguments))

    def call(self, name: str, *arguments: Any) -> None:
        if self.status(name, *arguments):
            raise ValueError(f"libjxl failed in {name}")


@contextmanager
def opened(prefix: str) -> Iterator[Handle]:
    """A `JxlDecoder` or a `JxlEncoder`, with its threads."""
    jxl = library()
    handle = Handle(prefix, getattr(jxl, prefix + "Create")(None))
    runner = c_void_p(jxl.JxlThreadParallelRunnerCreate(None, c_size_t(thread_count())))
    try:
        handle.call("SetParallelRunner", jxl.JxlThreadParallelRunner, runner)
        yield handle
    finally:
        handle.status("Destroy")
        jxl.JxlThreadParallelRunnerDestroy(runner)


def sized(data: bytes) -> tuple[bytes, c_size_t]:
    return data, c_size_t(len(data))


def pixel_buffer(samples: Samples) -> tuple[Any, c_void_p, c_size_t]:
    """The format, address and size of a contiguous (rows, cols, channels) array."""
    layout = _PixelFormat(samples.shape[2], _SAMPLE_TYPES[samples.dtype.name])
    return ctypes.byref(layout), c_void_p(samples.ctypes.data), c_size_t(samples.nbytes)
