"""Which of a file's frames make up each z-stack or series, and the size of its voxels."""

import math
import re
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from redcli.errors import RedError
from redcli.files.picture import Picture, Stack
from redcli.files.stacks import frame_count

_UNNAMED = "IQ"  # What readers call an axis that the file gives no meaning.
_NANOMETRES = {
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1.0),
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "micrometer", "micrometre"), 1e3),
    **{"å": 0.1, "mm": 1e6, "cm": 1e7, "m": 1e9},
}


@dataclass(frozen=True)
class Volume:
    """`pages` are its frames, by depth. It is `channel` of the `channels` in its series."""

    pages: tuple[int, ...]
    series: int = 0
    channel: int = 0
    channels: int = 1


def _arrangements(picture: Picture) -> list[Stack]:
    """Loose pages of one size count as a stack along an unnamed axis."""
    frames, stacks = picture.frames, list(picture.stacks)
    described = sum(map(frame_count, stacks)) == len(frames)
    if described and len(stacks) < len(frames):
        return stacks
    if len(frames) > 1 and len({frame.pixels.shape for frame in frames}) == 1:
        axis = "T" if picture.metadata.animation else "I"
        return [Stack(f"{axis}YX", (len(frames), *frames[0].pixels.shape[:2]))]
    return [Stack("YX", frame.pixels.shape[:2]) for frame in frames]


def _page_axes(stack: Stack, given: str | None) -> tuple[str, list[int]]:
    """The letters and lengths of the axes that run from frame to frame, without those of 1."""
    inner = "YXS" if stack.joined else "YX"
    paged = [
        (a, n) for a, n in zip(stack.axes, stack.shape, strict=True) if a not in inner and n > 1
    ]
    letters, lengths = "".join(a for a, _ in paged).replace("S", "C"), [n for _, n in paged]
    if given is None:
        return letters, lengths
    named = re.sub("[YX]", "", given)
    if len(named) != len(lengths):
        pages = "×".join(map(str, lengths)) or "1"
        raise RedError(f"--axes {given} does not fit its {pages} page{'s' * bool(lengths)}")
    return named, lengths


def _depth_axis(letters: str, lengths: list[int]) -> int | None:
    if "Z" in letters:
        return letters.index("Z")
    unnamed = [at for at, letter in enumerate(letters) if letter in _UNNAMED]
    if len(unnamed) > 1:
        raise RedError(
            f"does not say which of its axes ({'×'.join(map(str, lengths))} pages) is z; name them "
            "in order, as in --axes TZYX or --axes ZCYX"
        )
    return unnamed[0] if unnamed else None


def volumes_of(picture: Picture, axes: str | None = None) -> list[Volume]:
    """One for each time and channel. Where there is no z axis, each has a single page.

    `axes` names the file's axes in place of what it says itself. A lone unnamed axis is z.
    """
    volumes, first = [], 0
    for series, stack in enumerate(_arrangements(picture)):
        letters, lengths = _page_axes(stack, axes)
        pages = np.arange(first, first + math.prod(lengths)).reshape(lengths)
        first += pages.size
        if (depth := _depth_axis(letters, lengths)) is None:
            pages = pages[..., None]
        else:
            pages, letters = np.moveaxis(pages, depth, -1), letters[:depth] + letters[depth + 1 :]
        colour = letters.find("C")
        for at in np.ndindex(pages.shape[:-1]):
            channel = (at[colour], pages.shape[colour]) if colour >= 0 else (0, 1)
            volumes.append(Volume(tuple(pages[at].tolist()), series, *channel))
    return volumes


def _length(value: object, unit: object) -> float | None:
    try:
        length = float(str(value)) * _NANOMETRES[str(unit).strip().lower().removesuffix("s")]
    except (ValueError, KeyError):
        return None
    return length if 0 < length < math.inf else None


def _from_ome(xml: str, series: int) -> list[float | None]:
    images = [each for each in ElementTree.fromstring(xml).iter() if each.tag.endswith("}Pixels")]
    sizes = images[series].attrib if series < len(images) else {}
    names = (f"PhysicalSize{axis}" for axis in "XYZ")
    return [_length(sizes.get(name), sizes.get(f"{name}Unit", "µm")) for name in names]


def voxel_of(picture: Picture, series: int = 0) -> tuple[float | None, float | None]:
    """A pixel's side and the step between planes in nanometres, where OME or ImageJ gives them."""
    native, resolution = picture.metadata.native, picture.metadata.resolution
    if picture.format != "tiff":
        return None, None
    if native.ome:
        across, down, step = _from_ome(native.ome, series)
    else:
        notes = native.imagej or native.stacks[series].shaped or {}
        unit, per_unit = notes.get("unit"), (resolution.x, resolution.y) if resolution else (0, 0)
        across, down = (_length(1 / count, unit) if count else None for count in per_unit)
        spacing = notes.get("spacing", 1 if native.imagej else None)  # ImageJ leaves out a 1.
        step = _length(spacing, notes.get("zunit", unit))
    square = across and math.isclose(across, down or across, rel_tol=0.02)
    return across if square else None, step


def _lines(pages: NDArray[np.intp], axis: int) -> list[tuple[int, ...]]:
    return list(map(tuple, np.moveaxis(pages, axis, -1).reshape(-1, pages.shape[axis]).tolist()))


def series_of(picture: Picture, axes: str | None = None) -> list[tuple[int, ...]]:
    """The pages along time, or else along z, for each place on the other axes.

    An unnamed axis may be one of channels, so its pages make no series.
    """
    series, first = [], 0
    for stack in _arrangements(picture):
        letters, lengths = _page_axes(stack, axes)
        pages = np.arange(first, first + math.prod(lengths)).reshape(lengths)
        first += pages.size
        along = next((letters.index(letter) for letter in "TZ" if letter in letters), None)
        series += [] if along is None else _lines(pages, along)
    return series


def as_burst(picture: Picture, axes: str | None = None) -> tuple[Picture, list[tuple[int, ...]]]:
    """The picture at its first time, and for each page of that, its pages at all times.

    Without a time axis, the frames lie along the first that is not of channels.
    """
    stack, *others = _arrangements(picture)
    if others:
        raise RedError("its pages differ in size or kind, so they are not frames of one scene")
    letters, lengths = _page_axes(stack, axes)
    along = next(
        (letters.index(a) for a in f"T{_UNNAMED}{letters}" if a in letters and a != "C"), -1
    )
    if along < 0:
        hint = "; if its channels are frames, give --axes TYX" if letters else ""
        raise RedError(f"holds only one frame, and merging takes two or more{hint}")
    lines = _lines(np.arange(math.prod(lengths)).reshape(lengths), along)
    inner = "YXS" if stack.joined else "YX"
    at = [i for i, a in enumerate(stack.axes) if a not in inner and stack.shape[i] > 1][along]
    rest = stack.axes[:at] + stack.axes[at + 1 :], stack.shape[:at] + stack.shape[at + 1 :]
    first = replace(
        picture,
        frames=tuple(picture.frames[line[0]] for line in lines),
        units=picture.units and tuple(picture.units[line[0]] for line in lines),
        stacks=(Stack(*rest, stack.joined),) if picture.stacks else (),
        metadata=replace(picture.metadata, animation=None),
        original=None,
    )
    return first, lines
