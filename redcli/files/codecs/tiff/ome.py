"""Keeps a file's OME-XML, changing only what the restoration changed."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any
from xml.dom import minidom

from redcli.files.picture import Draft, Stack
from redcli.files.xmp import remove_encoded_data

_TYPE_NAMES = {"float32": "float", "float64": "double"}
_LENGTHS = ("X", "Y", "X1", "Y1", "X2", "Y2", "Width", "Height", "RadiusX", "RadiusY", "Points")
_SHIFTS = ("A02", "A12")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _page_count(stack: Stack) -> int:
    return math.prod(
        n for axis, n in zip(stack.axes, stack.shape, strict=True) if axis not in "YXS"
    )


def _children(element: Any, names: Sequence[str]) -> list[Any]:
    return [child for child in element.childNodes if child.localName in names]


def _strip(element: Any) -> None:
    """Leave the pixels' layout, sizes, times and wavelengths."""
    for name in filter(element.hasAttribute, ("Name", "Creator")):
        element.removeAttribute(name)
    element.childNodes[:] = _children(element, ("Image", "Pixels", "Channel", "Plane"))
    for child in element.childNodes:
        _strip(child)


def _drop_merged_axis(pixels: Any, stack: Stack) -> None:
    sizes = {axis: int(pixels.getAttribute(f"Size{axis}") or 1) for axis in "TZC"}
    kept = math.prod(stack.shape) // math.prod(stack.shape[stack.axes.index(a)] for a in "YX")
    for axis in "TZC" if math.prod(sizes.values()) > kept else "":
        if sizes[axis] > 1 and not {axis, "S" if axis == "C" else axis} & set(stack.axes):
            pixels.setAttribute(f"Size{axis}", "1")
            later = [p for p in _children(pixels, ["Plane"]) if p.getAttribute(f"The{axis}") != "0"]
            for stale in later + _children(pixels, ["Channel"] * (axis == "C"))[1:]:
                pixels.removeChild(stale)


def updated_xml(xml: str, draft: Draft) -> bytes | None:
    """The description of the draft's pages, or None if the XML does not fit them."""
    document: Any = minidom.parseString(xml)
    images = document.getElementsByTagNameNS("*", "Pixels")
    if len(images) != len(draft.stacks):
        return None
    if document.documentElement.hasAttribute("UUID"):  # It identifies the input.
        document.documentElement.removeAttribute("UUID")
    for thumbnail in document.getElementsByTagNameNS("*", "Thumbnail"):
        thumbnail.parentNode.removeChild(thumbnail)
    if draft.strip:
        _strip(document.documentElement)
    if remove_encoded_data(document, spared="Mask"):
        draft.warnings.append("the OME metadata's encoded data could hold a preview; left out")
    first_page = 0
    for pixels, stack, array in zip(images, draft.stacks, draft.arrays, strict=True):
        if stack.joined and not any(
            int(channel.getAttribute("SamplesPerPixel") or 1) > 1
            for channel in _children(pixels, ["Channel"])
        ):
            return None  # A palette has become colour.
        for axis, factor in zip("XY", draft.zoom, strict=True):
            pixels.setAttribute(f"Size{axis}", str(stack.shape[stack.axes.index(axis)]))
            if factor != 1 and (size := pixels.getAttribute(f"PhysicalSize{axis}")):
                pixels.setAttribute(f"PhysicalSize{axis}", repr(float(size) / factor))
        _drop_merged_axis(pixels, stack)
        pixels.setAttribute("Type", _TYPE_NAMES.get(array.dtype.name, array.dtype.name))
        if pixels.hasAttribute("BigEndian"):
            pixels.setAttribute("BigEndian", "false")
        if pixels.hasAttribute("SignificantBits") and not draft.same_units:
            pixels.removeAttribute("SignificantBits")
        for stale in _children(pixels, ["TiffData"]):
            pixels.removeChild(stale)
        pages = document.createElement(pixels.tagName.replace("Pixels", "TiffData"))
        pages.setAttribute("IFD", str(first_page))
        pages.setAttribute("PlaneCount", str(_page_count(stack)))
        pixels.insertBefore(pages, next(iter(_children(pixels, ["Plane"])), None))
        first_page += _page_count(stack)
    if draft.reframed or draft.metadata.orientation != 1:
        _move_regions(document, draft)
    return bytes(document.toxml(encoding="UTF-8"))


def _move_regions(document: Any, draft: Draft) -> None:
    """Shapes are in pixels from the top left corner. A bitmap mask cannot follow."""
    regions = document.getElementsByTagNameNS("*", "ROI")
    if regions and (
        draft.metadata.orientation != 1
        or draft.part
        or document.getElementsByTagNameNS("*", "Mask")
    ):
        draft.warnings.append("the OME regions of interest do not fit the output; left out")
        for stale in (*regions, *document.getElementsByTagNameNS("*", "ROIRef")):
            stale.parentNode.removeChild(stale)
        return
    for shape in (each for region in regions for each in region.getElementsByTagName("*")):
        for name in filter(shape.hasAttribute, _LENGTHS + _SHIFTS):
            shape.setAttribute(name, _zoomed(name, shape.getAttribute(name), draft))


def _zoomed(name: str, text: str, draft: Draft) -> str:
    down = "Y" in name or name in ("Height", "A12")
    factors = itertools.cycle(draft.zoom if name == "Points" else [draft.zoom[down]])
    return _NUMBER.sub(lambda number: f"{float(number[0]) * next(factors):.10g}", text)
