"""OpenEXR. The main layer is restored; depth, other passes and other parts are copied."""

import io
import re
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files import icc
from redcli.files.extras import require
from redcli.files.limits import check_size
from redcli.files.picture import Cicp, Draft, Metadata, Picture, Samples, Window, Zoom
from redcli.files.provenance import SEAL, History
from redcli.files.quiet import listed, native_messages
from redcli.files.samples import converted
from redcli.files.stacks import frame_of

_MAIN_LAYER = re.compile(r"(^|\.)(combined|beauty|rgba?)\.$", re.IGNORECASE)
_LAYOUT = ("channels", "chunkCount", "compression", "lineOrder", "preview", "tiles", "type")
_WINDOWS = ("dataWindow", "displayWindow")
_READING = (
    *(*_WINDOWS, "name", "view", "multiView", "pixelAspectRatio", "xDensity", "envmap"),
    *("chromaticities", "adoptedNeutral", "whiteLuminance", "colorInteropID"),
)
_HISTORY = "red:History"


@dataclass(frozen=True)
class _Layout:
    """`names` are the restored channels. `parts` has each part's header and its other channels."""

    names: list[str]
    parts: list[tuple[dict[str, Any], dict[str, Samples]]]


def require_library() -> Any:
    return require("OpenEXR", "exr", "OpenEXR")


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    data, exr = stream.read(), require_library()
    with native_messages():
        headers = [dict(p.header) for p in exr.File(io.BytesIO(data), header_only=True).parts]
        _check_headers(headers, max_pixels)
        file = exr.File(io.BytesIO(data), separate_channels=True)
    if len(file.parts) < len(headers):  # The library passes over a part that it cannot read.
        raise RedError("is a truncated or damaged OpenEXR file")
    parts = [
        (_described(part.header), {name: each.pixels for name, each in part.channels.items()})
        for part in file.parts
    ]
    header, channels = parts[0]
    names = _main_layer(list(channels))
    samples = np.dstack([channels.pop(name) for name in names])
    frame = frame_of(samples if samples.dtype.kind == "f" else samples.astype(np.float32))
    others = [*channels, *(str(each.get("name")) for each, _ in parts[1:])]
    primaries = header.get("chromaticities") if frame.pixels.ndim == 3 else None
    metadata = Metadata(
        icc.linear_profile(primaries) if primaries else None,
        cicp=None if primaries else Cicp(icc.SRGB.primaries, icc.LINEAR),
        native=_Layout(names, parts),
        native_names=("the other channels and parts",) if others else (),
    )
    warnings = (f"restored: {listed(names)}; not restored: {listed(others)}",) if others else ()
    layers = {
        f"{own.get('name')}.{name}" if index else name: plane
        for index, (own, planes) in enumerate(parts)
        for name, plane in planes.items()
    }
    return Picture(
        (frame,),
        1.0,
        0.0,
        "exr",
        warnings=warnings,
        metadata=metadata,
        premultiplied=frame.alpha is not None,
        window=_window(header),
        layers=layers,
    )


def _window(header: dict[str, Any]) -> Window | None:
    data, display = (np.array(header[name], np.int64)[:, ::-1] for name in _WINDOWS)
    if np.array_equal(data, display):
        return None
    return Window(*(display[0] - data[0]).tolist(), *(display[1] - display[0] + 1).tolist())


def _check_headers(headers: list[dict[str, Any]], max_pixels: int) -> None:
    pixels = pages = 0
    for header in headers:
        if "deep" in str(header.get("type")):
            raise RedError("is a deep OpenEXR file, which is not read; flatten it")
        if any((each.xSampling, each.ySampling) != (1, 1) for each in header["channels"]):
            raise RedError("is an OpenEXR file with subsampled colour; save it as RGB")
        (left, top), (right, bottom) = (map(int, corner) for corner in header["dataWindow"])
        layers = -(-len(header["channels"]) // 4)
        pixels, pages = pixels + (right - left + 1) * (bottom - top + 1) * layers, pages + layers
    check_size(pixels, pages, max_pixels)


def _described(header: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in header.items() if key not in _LAYOUT}


def _main_layer(channels: list[str]) -> list[str]:
    """The names of the picture's own colour or grey, and then of its alpha if it has one."""
    prefixes = sorted(
        {name[: name.rfind(".") + 1] for name in channels},
        key=lambda prefix: (prefix != "", not _MAIN_LAYER.search(prefix), prefix),
    )
    for letters in ("RGB", "rgb", "Y"):
        for prefix in prefixes:
            names = [prefix + letter for letter in letters]
            if set(names) <= set(channels):
                alpha = prefix + ("a" if letters.islower() else "A")
                return names + [alpha] * (alpha in channels)
    return [next((name for name in channels if name != "A"), channels[0])]


def encode(draft: Draft) -> bytes:
    exr, samples = require_library(), np.atleast_3d(draft.arrays[0])
    if samples.dtype == np.float64:
        samples = converted(samples, np.dtype(np.float32), 1.0)
    plain = _Layout(list(("Y", "YA", "RGB", "RGBA")[samples.shape[2] - 1]), [({}, {})])
    layout = draft.metadata.native or plain
    (header, others), *rest = layout.parts
    if draft.reframed:
        if others or rest:
            draft.warnings.append("the other channels and parts do not fit the new size; left out")
        header, others, rest = _resized(header, samples, draft.zoom, draft.part), {}, []
    if draft.strip:
        header, rest = _stripped(header), [(_stripped(own), planes) for own, planes in rest]
    if draft.history:
        header = header | {_HISTORY: _history(str(header.get(_HISTORY, "")), draft.history)}
    restored = dict(zip(layout.names, np.moveaxis(samples, 2, 0), strict=True))
    storage = {"compression": exr.ZIP_COMPRESSION, "type": exr.scanlineimage}
    parts = [
        exr.Part(own | storage, {name: np.ascontiguousarray(each) for name, each in planes.items()})
        for own, planes in [(header, others | restored), *rest]
    ]
    stream = io.BytesIO()
    exr.File(parts).write(stream)
    return stream.getvalue()


def _stripped(header: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in header.items() if key in _READING}


def _history(earlier: str, history: History) -> str:
    steps = [line for line in earlier.splitlines() if not SEAL.match(line.encode())]
    return "\n".join([*steps, ", ".join(history.lines), history.blank_seal])


def _resized(
    header: dict[str, Any], samples: Samples, zoom: Zoom, part: Window | None
) -> dict[str, Any]:
    """A window is the first and the last pixel, as (x, y). A crop is both windows."""
    header = dict(header)
    for name in header.keys() & _WINDOWS:
        first, last = header[name]
        start, end = (
            np.rint(np.multiply(each, zoom)).astype(np.int32) for each in (first, last + 1)
        )
        if name == "dataWindow" or np.array_equal(header[name], header["dataWindow"]):
            end = start + np.array(samples.shape[1::-1], np.int32)
        header[name] = (start, end - 1)
    if part and "dataWindow" in header:
        start = header["dataWindow"][0] + np.array([part.left, part.top], np.int32)
        end = start + np.array([part.cols, part.rows], np.int32)
        header["dataWindow"] = header["displayWindow"] = (start, end - 1)
    if "xDensity" in header:
        header["xDensity"] *= zoom.x
    return header
