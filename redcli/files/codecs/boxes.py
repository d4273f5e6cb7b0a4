"""The boxes of the ISO base media format, and the items that HEIF and AVIF build from them."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

_ESSENTIAL = (b"av1C", b"hvcC", b"irot", b"imir", b"clap")
_XMP_TYPE = b"application/rdf+xml"


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's name and body. The last may be cut short."""
    at = 0
    while at + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, at)
        start = at + (16 if size == 1 else 8)
        size = int.from_bytes(data[at + 8 : start]) if size == 1 else size or len(data) - at
        if size < start - at:
            return
        yield name, data[start : at + size]
        at += size


def box(name: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), name, *parts])


def exif_in(body: bytes) -> bytes:
    """An EXIF item or box starts with the offset of the block itself."""
    return body[4 + int.from_bytes(body[:4]) :]


@dataclass
class Item:
    """A coded picture, a grid of them, or metadata. `references` lead to other items' numbers."""

    kind: bytes
    data: bytes = b""
    properties: list[tuple[bytes, bytes]] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)
    content_type: bytes = b""

    def property(self, name: bytes, *starts: bytes) -> bytes:
        """The body of the first such property, or nothing."""
        bodies = (body for own, body in self.properties if own == name)
        return next((body for body in bodies if body.startswith(starts or b"")), b"")


@dataclass
class Items:
    brands: bytes
    primary: int
    items: dict[int, Item]

    @property
    def main(self) -> Item:
        return self.items[self.primary]

    def _describing(self, kind: bytes, content_type: bytes = b"") -> bytes | None:
        for item in self.items.values():
            described = item.references.get(b"cdsc", [self.primary])
            if (item.kind, item.content_type) == (kind, content_type) and self.primary in described:
                return item.data
        return None

    def exif(self) -> bytes | None:
        return exif_in(self._describing(b"Exif") or b"") or None

    def xmp(self) -> bytes | None:
        return self._describing(b"mime", _XMP_TYPE)

    def describe(self, exif: bytes | None, xmp: bytes | None) -> None:
        about = {b"cdsc": [self.primary]}
        if exif:
            self.items[max(self.items) + 1] = Item(b"Exif", bytes(4) + exif, [], about)
        if xmp:
            self.items[max(self.items) + 1] = Item(b"mime", xmp, [], about, _XMP_TYPE)


class _Fields(io.BytesIO):
    """The body of a box that starts with a version and flags."""

    def __init__(self, body: bytes) -> None:
        super().__init__(body)
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        data = self.read(size)
        if len(data) < size:
            raise EOFError("its header is incomplete")
        return int.from_bytes(data)


def read_items(data: bytes) -> Items:
    top = {name: body for name, body in boxes(data) if name in (b"ftyp", b"meta")}
    meta = dict(boxes(top.get(b"meta", b"")[4:]))
    if not meta.keys() >= {b"pitm", b"iinf", b"iloc", b"iprp"}:
        raise EOFError("its header is incomplete")
    items = dict(_entries(_Fields(meta[b"iinf"])))
    _read_data(_Fields(meta[b"iloc"]), items, data, meta.get(b"idat", b""))
    _read_properties(meta[b"iprp"], items)
    links = _Fields(meta.get(b"iref", bytes(4)))
    for name, body in boxes(links.read()):
        fields, size = _Fields(bytes(4) + body), 4 if links.version else 2
        item = items.get(fields.number(size), Item(b""))
        item.references[name] = [fields.number(size) for _ in range(fields.number(2))]
    return Items(top[b"ftyp"], int.from_bytes(meta[b"pitm"][4:]), items)


def _entries(table: _Fields) -> Iterator[tuple[int, Item]]:
    table.number(4 if table.version else 2)
    for _, body in boxes(table.read()):
        entry = _Fields(body)
        number, _protection = entry.number(4 if entry.version > 2 else 2), entry.number(2)
        item = Item(entry.read(4))
        if item.kind == b"mime":
            item.content_type = entry.read().split(b"\0")[1]
        yield number, item


def _read_data(table: _Fields, items: dict[int, Item], file: bytes, inline: bytes) -> None:
    offset_size, length_size = divmod(table.number(1), 16)
    base_size, index_size = divmod(table.number(1), 16)
    number_size, room = 4 if table.version == 2 else 2, 4 * len(file)
    for _ in range(table.number(number_size)):
        item = items.get(table.number(number_size), Item(b""))
        source = inline if table.version and table.number(2) & 15 == 1 else file
        _reference, base = table.number(2), table.number(base_size)
        extents = []
        for _ in range(table.number(2)):
            table.number(index_size if table.version else 0)
            start = base + table.number(offset_size)
            end = start + (table.number(length_size) or len(source) - start)
            if max(start, end) > len(source):
                raise EOFError("it ends in the middle of its pixels")
            # Tiles may share their data, but only pixels are ever that large.
            room -= max(end - start, 1)
            if room < 0:
                break
            extents.append(source[start:end])
        item.data = b"".join(extents)


def _read_properties(body: bytes, items: dict[int, Item]) -> None:
    properties = list(boxes(dict(boxes(body))[b"ipco"]))
    for table in (_Fields(each) for name, each in boxes(body) if name == b"ipma"):
        size = 2 if table.flags & 1 else 1
        for _ in range(table.number(4)):
            item = items.get(table.number(4 if table.version else 2), Item(b""))
            places = [table.number(size) % (1 << 8 * size - 1) for _ in range(table.number(1))]
            item.properties += [properties[place - 1] for place in places if place]


def packed(file: Items) -> bytes:
    """The file of a few items, with their data at its end."""
    items, plain = file.items, bytes(4)
    entries, links, properties, associations = [], [], [], []
    for number, item in items.items():
        ending = b"\0" + (item.content_type and item.content_type + b"\0")
        entries.append(box(b"infe", struct.pack(">B3xH2x", 2, number), item.kind, ending))
        for name, targets in item.references.items():
            links.append(
                box(name, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets))
            )
        places = bytearray()
        for name, body in item.properties:
            properties.append(box(name, body))
            places.append(len(properties) | (name in _ESSENTIAL) << 7)
        if places:
            associations.append(struct.pack(">HB", number, len(places)) + places)

    def header(start: int) -> bytes:
        extents = []
        for number, item in items.items():
            extents.append(struct.pack(">H2xHII", number, 1, start, len(item.data)))
            start += len(item.data)
        table = box(b"ipma", plain, len(associations).to_bytes(4), *associations)
        return box(b"ftyp", file.brands) + box(
            b"meta",
            plain,
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", plain, file.primary.to_bytes(2)),
            box(b"iloc", plain, b"\x44\0", len(items).to_bytes(2), *extents),
            box(b"iinf", plain, len(items).to_bytes(2), *entries),
            box(b"iref", plain, *links) if links else b"",
            box(b"iprp", box(b"ipco", *properties), table),
        )

    return header(len(header(0)) + 8) + box(b"mdat", *(item.data for item in items.values()))
