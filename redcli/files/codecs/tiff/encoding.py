"""Writes a TIFF in the dialect and layout of its input."""

import io
import re
import struct
from dataclasses import replace
from typing import Any

import tifffile

from redcli.files import embedded, exif
from redcli.files.codecs.tiff import details, geo, ome
from redcli.files.codecs.tiff.details import Details, StackDetails
from redcli.files.codecs.tiff.geo import ExtraTag
from redcli.files.picture import Draft, Holes, Samples, Stack
from redcli.files.quiet import listed
from redcli.files.tag_directories import ASCII, LONG, Directory, packed_directory
from redcli.threads import thread_count

_CLASSIC_BYTES = 2**32 - 2**26
_ROI_SUBTYPE, _PICTURE_ROI = slice(48, 50), b"\0\4"
_BYTE, _DESCRIPTION, _MASK = 1, 270, 4
_IMAGEJ_LAYOUT_KEYS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
# What says how to read the pixels, in ImageJ's description and in tifffile's.
_READING_KEYS = re.compile(
    r"ImageJ|axes|mode|LUTs|Ranges|min|max|spacing|finterval|fps|[yztv]?unit|[xyz]origin|c[f\d]"
)


def encode(draft: Draft) -> bytes:
    native: Details = draft.metadata.native or Details()
    native = _stripped(native) if draft.strip else native
    described = native.stacks
    if len(described) != len(draft.stacks):
        described = tuple(StackDetails(shaped=_named_axes(stack)) for stack in draft.stacks)
    xml = ome.updated_xml(native.ome, draft) if native.ome else None
    imagej = _imagej_metadata(native.imagej, draft) if native.imagej else None
    if (native.ome and not xml) or (native.imagej and not imagej):
        draft.warnings.append("the OME or ImageJ metadata does not fit this output; left out")
    if draft.dpi and imagej and "unit" in imagej:
        draft.warnings.append("ImageJ keeps the pixels' size in the resolution; --dpi is not set")
        draft = replace(draft, dpi=None)
    noted = sorted({tag[0] for own in described for tag in own.notes})
    if noted and (_moves_pixels(draft) or not draft.same_units):
        draft.warnings.append(f"{details.tag_names(noted)} may not be true of the output; left out")
        described = tuple(replace(own, notes=()) for own in described)
    big = sum(array.nbytes for array in draft.arrays) > _CLASSIC_BYTES
    directories = _exif_directories(draft, big)
    stream = io.BytesIO()
    with tifffile.TiffWriter(
        stream, bigtiff=big and not imagej, byteorder="<", imagej=bool(imagej), ome=False
    ) as writer:
        for index, array in enumerate(draft.arrays):
            stack, own = draft.stacks[index], described[index]
            options = _layout(stack, own) | _resolution(draft, own)
            if native.compressed and not imagej:  # ImageJ maps an uncompressed stack from disk.
                options |= _compression(array)
            if imagej and own.colormap is not None and array.dtype.itemsize == 1:
                options |= {"colormap": own.colormap, "photometric": "palette"}
            description = (xml if index == 0 else None) or (own.description or "").encode()
            tags = _extra_tags(draft, native, directories) if index == 0 else []
            writer.write(
                array,
                description=description or _text(draft, _DESCRIPTION) or None,
                metadata=imagej or _shaped(own, stack, array, draft.warnings),
                iccprofile=draft.metadata.profile,
                extratags=[*tags, *own.notes, *_nodata_tags(draft.holes[index])],
                software="red",
                **options,
            )
            if (mask := draft.holes[index].mask) is not None:
                writer.write(
                    ~mask,
                    subfiletype=_MASK,
                    photometric="mask",
                    compression="zlib",
                    metadata=None,
                    software=False,
                )
    _append_directories(stream, directories)
    return stream.getvalue()


def _moves_pixels(draft: Draft) -> bool:
    return draft.reframed or draft.metadata.orientation != 1


def _stripped(native: Details) -> Details:
    def sifted(notes: dict[str, Any] | None) -> dict[str, Any] | None:
        return notes and {key: notes[key] for key in notes if _READING_KEYS.fullmatch(key)}

    stacks = (
        replace(s, description=None, notes=(), shaped=sifted(s.shaped)) for s in native.stacks
    )
    tags = geo.stripped(tag for tag in native.tags if tag[0] != details.IPTC_TAG)
    return replace(native, stacks=tuple(stacks), imagej=sifted(native.imagej), tags=tuple(tags))


def _named_axes(stack: Stack) -> dict[str, Any] | None:
    return None if stack.axes in ("YX", "YXS", "IYX", "IYXS") else {}


def _shaped(
    own: StackDetails, stack: Stack, array: Samples, warnings: list[str]
) -> dict[str, Any] | None:
    """tifffile's own description, which gives an array back in its shape."""
    if own.shaped is None:
        return None
    kept = {key: value for key, value in own.shaped.items() if key not in ("shape", "truncated")}
    for key in [key for key in kept if not embedded.is_harmless(ascii(kept[key]).encode())]:
        warnings.append(f"the description's {listed([key])} could hold a preview; left out")
        del kept[key]
    if len(kept.get("axes", stack.axes)) != array.ndim:
        kept["axes"] = stack.axes
    return kept


def _layout(stack: Stack, own: StackDetails) -> dict[str, Any]:
    samples = stack.shape[stack.axes.index("S")] if "S" in stack.axes else 1
    if samples == 1 or not stack.axes.endswith(("YXS", "SYX")):
        return {"photometric": "minisblack"}
    rgb = samples >= 3 and (stack.joined or own.rgb)
    extra = samples - (3 if rgb else 1)
    return {
        "photometric": "rgb" if rgb else "minisblack",
        "planarconfig": "contig" if stack.axes.endswith("S") else "separate",
        "extrasamples": ["unassalpha" if stack.joined else "unspecified"] * extra or None,
    }


def _resolution(draft: Draft, own: StackDetails) -> dict[str, Any]:
    found = own.resolution.times(draft.zoom) if own.resolution else draft.metadata.resolution
    found = draft.metadata.resolution if draft.dpi else found
    if found is None:
        return {}
    return {
        "resolution": (exif.rational(found.x), exif.rational(found.y)),
        "resolutionunit": exif.UNIT_CODES[found.unit],
    }


def _compression(array: Samples) -> dict[str, Any]:
    return {
        "compression": "zlib",
        "compressionargs": {"level": 1},
        "predictor": array.dtype.kind in "ui" and array.dtype.itemsize <= 4,
        "maxworkers": thread_count(),
    }


def _imagej_metadata(stored: dict[str, Any], draft: Draft) -> dict[str, Any] | None:
    """None if ImageJ has no such type of picture."""
    stack, dtype = draft.stacks[0], draft.arrays[0].dtype
    types = ("uint8",) if "S" in stack.axes else ("uint8", "uint16", "int16", "float32")
    if len(draft.stacks) > 1 or dtype.name not in types or "SYX" in stack.axes:
        return None
    stale = [*_IMAGEJ_LAYOUT_KEYS]
    if not draft.same_units:
        stale += ["min", "max", "Ranges", "cf", "c0", "c1", "c2", "c3", "c4", "vunit"]
    overlays = stored.get("Overlays", [])
    selections = [
        stored.get("ROI"),
        *(overlays if isinstance(overlays, list | tuple) else [overlays]),
    ]
    if _moves_pixels(draft) and any(selections):
        stale += ["ROI", "Overlays"]
        draft.warnings.append("ImageJ's selections do not fit the new size; left out")
    elif any(each and each[_ROI_SUBTYPE] == _PICTURE_ROI for each in selections):
        stale += ["ROI", "Overlays"]
        draft.warnings.append("ImageJ's overlay holds a picture; left out")
    kept = {key: value for key, value in stored.items() if key not in stale and key.isascii()}
    for key in kept.keys() - {"Info", "Labels"}:  # The description is ASCII: µ is \u00B5 there.
        if isinstance(kept[key], str):
            kept[key] = "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in kept[key])
    for key in {"xorigin", "yorigin"} & kept.keys():
        kept[key] *= draft.zoom[key == "yorigin"]
    for key, cut in zip(("yorigin", "xorigin"), draft.part or (), strict=False):
        if "unit" in kept or key in kept:
            kept[key] = kept.get(key, 0) - cut
    return kept | {"axes": stack.axes.replace("I", "Z")}


def _extra_tags(draft: Draft, native: Details, directories: dict[int, Directory]) -> list[ExtraTag]:
    tags = geo.resized_tags(native.tags, draft.zoom, draft.same_units, draft.part)
    if draft.metadata.orientation != 1 and any(tag[0] in geo.PLACING_TAGS for tag in tags):
        draft.warnings.append("the map coordinates do not fit the upright picture; left out")
        tags = [tag for tag in tags if tag[0] not in geo.PLACING_TAGS]
    if xmp := draft.metadata.xmp:
        tags.append((details.XMP_TAG, _BYTE, len(xmp), xmp, True))
    tags += [
        (code, ASCII, 0, text, True) for code in details.TEXT_TAGS if (text := _text(draft, code))
    ]
    return tags + [(code - 1, LONG, 1, 0, True) for code in directories]


def _text(draft: Draft, code: int) -> bytes:
    """One of the EXIF's descriptive tags."""
    entry = exif.parse(draft.metadata.exif).main.get(code) if draft.metadata.exif else None
    return entry.text() if entry else b""


def _nodata_tags(holes: Holes) -> list[ExtraTag]:
    return [] if holes.nodata is None else [(geo.NODATA, ASCII, 0, str(holes.nodata), True)]


def _exif_directories(draft: Draft, big: bool) -> dict[int, Directory]:
    if not draft.metadata.exif:
        return {}
    lost: list[str] = []
    found = exif.movable(exif.parse(draft.metadata.exif).branches, lost)
    draft.warnings.extend(f"not carried over to TIFF: {name}" for name in lost)
    if found and big:
        draft.warnings.append("EXIF is not carried over to a TIFF of more than 4 GB")
        return {}
    return found


def _append_directories(stream: io.BytesIO, directories: dict[int, Directory]) -> None:
    """Add the EXIF and GPS directories, which tifffile does not write.

    Each has a stand-in on the first page, a tag whose code is one less, to point at it.
    """
    if not directories:
        return
    stream.seek(0)
    with tifffile.TiffFile(stream) as tiff:
        entries = {code: tiff.pages.first.tags[code - 1].offset for code in directories}
    for code, tags in directories.items():
        stream.write(b"\0" * (stream.seek(0, io.SEEK_END) % 2))
        offset = stream.tell()
        stream.write(packed_directory(tags, offset))
        stream.seek(entries[code])
        stream.write(struct.pack("<HHII", code, LONG, 1, offset))
