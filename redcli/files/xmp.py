"""Keeps XMP true of the output: its size, its regions, and nothing that points at what is gone."""

import re
from collections.abc import Iterator
from typing import Any
from xml.dom import XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError, ParserCreate

from redcli.files import embedded
from redcli.files.geometry import Change
from redcli.files.limits import MAX_METADATA_BYTES, MAX_XMP_DEPTH, MAX_XMP_NODES, TooLargeError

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
_THUMBNAILS = r"http://ns\.adobe\.com/xap/1\.0/(Thumbnails$|g/img/)"
_PADDING = b"\0 \t\r\n"
_REGIONS = r"http://www\.metadataworkinggroup\.com/schemas/regions/"
_AREA = r"http://ns\.adobe\.com/xmp/sType/Area#"
_DIMENSIONS = r"http://ns\.adobe\.com/xap/1\.0/sType/Dimensions#"
_IPTC_REGIONS = r"http://iptc\.org/std/Iptc4xmpExt/2008-02-29/ImageRegion$"
_OTHER_REGIONS = r"http://ns\.microsoft\.com/photo/1\.2/RegionInfo|http://ns\.acdsee\.com/regions/"
_CROP = r"http://ns\.adobe\.com/camera-raw-settings/1\.0/(HasCrop|Crop[A-Z])"


def check_limits(packet: bytes) -> None:
    """It is read as a stream, so that nothing is built of a packet that is refused."""
    nodes = depth = 0

    def refuse(limit: str) -> None:
        raise TooLargeError(f"has XMP past the limit of {limit}; remove its XMP")

    def count(more: int) -> None:
        nonlocal nodes
        if (nodes := nodes + more) > MAX_XMP_NODES:
            refuse(f"{MAX_XMP_NODES:,} elements and attributes")

    def descend(step: int, more: int) -> None:
        nonlocal depth
        count(more)
        if (depth := depth + step) > MAX_XMP_DEPTH:
            refuse(f"{MAX_XMP_DEPTH} levels of nesting")

    if len(packet) > MAX_METADATA_BYTES:
        refuse(f"{MAX_METADATA_BYTES >> 20} MB")
    parser = ParserCreate()
    parser.StartElementHandler = lambda _, attributes: descend(1, 1 + len(attributes))
    parser.EndElementHandler = lambda _: descend(-1, 0)
    parser.CommentHandler = parser.StartCdataSectionHandler = lambda *_: count(1)
    parser.ProcessingInstructionHandler = lambda *_: count(1)
    parser.EntityDeclHandler = lambda *_: refuse("no entities of its own")
    try:
        parser.Parse(packet.strip(_PADDING), True)
    except TooLargeError:
        raise
    except (ExpatError, ValueError, LookupError):
        return  # What is damaged is never built either.


def _may_hold_preview(data: bytes) -> bool:
    return not embedded.is_harmless(data, text=True)


def _zoomed(name: bytes, pixels: int, change: Change) -> bytes:
    down = b"Height" in name or b"Top" in name
    return name + b"%d" % round(pixels * change.zoom[down])


def updated(packet: bytes, change: Change, lost: list[str]) -> bytes | None:
    """The packet for the output. What it had to give up is added to `lost`."""
    packet = _ORIENTATION.sub(rb"\g<1>1", packet)
    for names, length in zip(_SIZES, change.written, strict=True):
        packet = re.sub(rb"((?:%b)(?:=[\"']|>))\d+" % names, rb"\g<1>%d" % length, packet)
    packet = _PANORAMA.sub(lambda match: _zoomed(match[1], int(match[2]), change), packet)
    text = packet.decode("latin-1")
    pointing = re.search(r"ns\.google\.com/photos|hdr-gain-map|HDRGainMap|HasExtendedXMP", text)
    previews = re.search("Thumbnails|xap/1.0/g/img/", text) or _may_hold_preview(packet)
    if not (pointing or previews) and not (
        change.moves_pixels and re.search("Region|HasCrop|GPano", text)
    ):
        return packet
    try:
        document = minidom.parseString(packet.strip(_PADDING))
    except (ExpatError, ValueError, LookupError):
        lost.append("the XMP, which is damaged")
        return None
    for name, pattern in _POINTERS.items():
        if pointing and _remove(document, pattern) and name:
            lost.append(name)
    _remove(document, _THUMBNAILS)
    if previews and remove_encoded_data(document):
        lost.append("the pictures or other encoded data in the XMP")
    if change.moves_pixels:
        _move_regions(document, change, lost)
    return b"".join(node.toxml().encode() for node in document.childNodes)


def remove_encoded_data(document: Any, spared: str = "") -> bool:
    """Whatever its name, in any XML. The children of elements named `spared` stay."""
    found = []
    for element in (document, *document.getElementsByTagName("*")):
        if element.parentNode and element.parentNode.localName == spared:
            continue
        values = [node for node in element.childNodes if node.nodeValue]
        if _may_hold_preview("".join(node.nodeValue for node in values).encode()):
            found += values
        found += [node for node in _attributes(element) if _may_hold_preview(node.value.encode())]
    _detach(found)
    return bool(found)


def _attributes(element: Any) -> list[Any]:
    return (
        list(element.attributes.values()) if element.parentNode and element.hasAttributes() else []
    )


def _properties(root: Any, pattern: str) -> Iterator[Any]:
    """The elements and attributes that match: XMP may write a property as either."""
    matches = re.compile(pattern).match
    for element in [root, *root.getElementsByTagName("*")]:
        for node in (element, *_attributes(element)):
            if matches(f"{node.namespaceURI}{node.localName}"):
                yield node


def _detach(nodes: list[Any]) -> None:
    """A parent's children go all at once: one by one would take quadratic time."""
    gone = set(map(id, nodes))
    for parent in {node.parentNode for node in nodes if node.nodeType != node.ATTRIBUTE_NODE}:
        parent.childNodes[:] = [child for child in parent.childNodes if id(child) not in gone]
    for node in nodes:
        if node.nodeType == node.ATTRIBUTE_NODE:
            node.ownerElement.removeAttribute(node.name)


def _remove(document: Any, pattern: str) -> bool:
    if not (found := list(_properties(document, pattern))):
        return False
    namespaces = {node.namespaceURI for node in found}
    _detach(found)
    # Some readers take a namespace's declaration alone as the sign of a gain map.
    left = list(_properties(document, ""))
    unused = namespaces - {node.namespaceURI for node in left}
    _detach([n for n in left if n.namespaceURI == XMLNS_NAMESPACE and n.nodeValue in unused])
    return True


def _fields(structure: Any, namespace: str) -> dict[str, Any]:
    """The nodes whose `nodeValue` is each field's text."""
    return {
        node.localName: node if node.nodeType == node.ATTRIBUTE_NODE else node.firstChild
        for node in _properties(structure, namespace)
    }


def _move_regions(document: Any, change: Change, lost: list[str]) -> None:
    reframed = change.turned or change.part is not None
    stale = [_IPTC_REGIONS, *[_OTHER_REGIONS] * reframed, *[_REGIONS] * bool(change.part)]
    if change.part and _remove(document, _GOOGLE + r"1\.0/panorama/"):
        lost.append("the place in a panorama")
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
    if reframed and _remove(document, _CROP):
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
