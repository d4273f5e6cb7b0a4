"""Keeps XMP true of the output: its size, its regions, and nothing that points at what is gone."""

import re
from collections.abc import Iterator
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from redcli.files.geometry import Change

_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")
_SIZES = (rb"tiff:ImageLength|exif:PixelYDimension", rb"tiff:ImageWidth|exif:PixelXDimension")
_PANORAMA = re.compile(rb"(GPano:(?:Cropped|FullPano)\w+Pixels(?:=[\"']|>))(\d+)")

# Each pattern is matched to a property's namespace, followed by its name.
_GOOGLE = r"http://ns\.google\.com/photos/"
_POINTERS = {
    "the HDR gain map": r"http://ns\.(adobe\.com/hdr-gain-map|apple\.com/HDRGainMap)/",
    "the video": _GOOGLE + r"1\.0/camera/(MotionPhoto|MicroVideo)",
    "the depth map": _GOOGLE + r"(1\.0/depthmap|dd/1\.0)/",
    "the extended XMP": r"http://ns\.adobe\.com/xmp/note/HasExtendedXMP",
    "": _GOOGLE + r"1\.0/(container|image|audio)/",  # The decoder names what these list.
}
_REGIONS = r"http://www\.metadataworkinggroup\.com/schemas/regions/"
_AREA = r"http://ns\.adobe\.com/xmp/sType/Area#"
_DIMENSIONS = r"http://ns\.adobe\.com/xap/1\.0/sType/Dimensions#"
_IPTC_REGIONS = r"http://iptc\.org/std/Iptc4xmpExt/2008-02-29/ImageRegion$"
_OTHER_REGIONS = r"http://ns\.microsoft\.com/photo/1\.2/RegionInfo|http://ns\.acdsee\.com/regions/"
_CROP = r"http://ns\.adobe\.com/camera-raw-settings/1\.0/(HasCrop|Crop[A-Z])"


def _zoomed(name: bytes, pixels: int, change: Change) -> bytes:
    down = b"Height" in name or b"Top" in name
    return name + b"%d" % round(pixels * change.zoom[down])


def updated(packet: bytes, change: Change, lost: list[str]) -> bytes | None:
    """The packet for the output. What it had to give up is added to `lost`."""
    packet = _ORIENTATION.sub(rb"\g<1>1", packet)
    for names, length in zip(_SIZES, change.size, strict=True):
        packet = re.sub(rb"((?:%b)(?:=[\"']|>))\d+" % names, rb"\g<1>%d" % length, packet)
    packet = _PANORAMA.sub(lambda match: _zoomed(match[1], int(match[2]), change), packet)
    text = packet.decode("latin-1")
    pointing = re.search(r"ns\.google\.com/photos|hdr-gain-map|HDRGainMap|HasExtendedXMP", text)
    if not pointing and not (change.moves_pixels and re.search("Region|HasCrop", text)):
        return packet
    try:
        document = minidom.parseString(packet.strip(b"\0 \t\r\n"))
    except (ExpatError, ValueError, LookupError):
        lost.append("the XMP, which is damaged")
        return None
    for name, pattern in _POINTERS.items():
        if _remove(document, pattern) and name:
            lost.append(name)
    if change.moves_pixels:
        _move_regions(document, change, lost)
    return b"".join(node.toxml().encode() for node in document.childNodes)


def _properties(root: Any, pattern: str) -> Iterator[Any]:
    """The elements and attributes that match: XMP may write a property as either."""
    for element in [root, *root.getElementsByTagName("*")]:
        for node in (element, *(element.attributes.values() if element.attributes else ())):
            if re.match(pattern, f"{node.namespaceURI}{node.localName}"):
                yield node


def _remove(document: Any, pattern: str) -> bool:
    found = list(_properties(document, pattern))
    namespaces = {node.namespaceURI for node in found}
    for node in found:
        if node.nodeType == node.ATTRIBUTE_NODE:
            node.ownerElement.removeAttribute(node.name)
        else:
            node.parentNode.removeChild(node)
    # Some readers take a namespace's declaration alone as the sign of a gain map.
    unused = {each for each in namespaces if not any(_properties(document, re.escape(each)))}
    for declaration in list(_properties(document, r"http://www\.w3\.org/2000/xmlns/")):
        if declaration.value in unused:
            declaration.ownerElement.removeAttribute(declaration.name)
    return bool(found)


def _fields(structure: Any, namespace: str) -> dict[str, Any]:
    """The nodes whose `nodeValue` is each field's text."""
    return {
        node.localName: node if node.nodeType == node.ATTRIBUTE_NODE else node.firstChild
        for node in _properties(structure, namespace)
    }


def _move_regions(document: Any, change: Change, lost: list[str]) -> None:
    stale = [_IPTC_REGIONS, *([_OTHER_REGIONS] if change.turned else [])]
    try:
        for area in _properties(document, _REGIONS + "Area$"):
            _move_area(_fields(area, _AREA), change)
        for applied in _properties(document, _REGIONS + "AppliedToDimensions$"):
            fields = _fields(applied, _DIMENSIONS)
            fields["h"].nodeValue, fields["w"].nodeValue = map(str, change.size)
    except (KeyError, ValueError, TypeError, AttributeError):
        stale.append(_REGIONS)
    if _remove(document, "|".join(stale)):
        lost.append("the regions marked in the XMP")
    if change.turned and _remove(document, _CROP):
        lost.append("the crop in the XMP")


def _move_area(fields: dict[str, Any], change: Change) -> None:
    """An area is a centre and a size, as shares of the picture as it was stored."""
    if "unit" in fields and fields["unit"].nodeValue != "normalized":
        raise ValueError("the area is not in shares of the picture")
    x, y = fields["x"], fields["y"]
    centre = change.share(float(x.nodeValue), float(y.nodeValue))
    x.nodeValue, y.nodeValue = (f"{share:.6f}" for share in centre)
    if change.swaps_sides and "w" in fields:
        fields["w"].nodeValue, fields["h"].nodeValue = fields["h"].nodeValue, fields["w"].nodeValue
