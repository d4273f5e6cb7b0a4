"""No copy of the input survives in a changed picture, and `--strip` leaves only how to read it."""

import base64
import io
import struct
import zlib

import numpy as np
import OpenEXR
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from redcli.files import exif
from redcli.files.reading import read_picture
from tests.files.helpers import noise, pillow_bytes, png_bytes, rewritten, tiff_bytes

PIXELS = noise((8, 12, 3))
THUMBNAIL = pillow_bytes(noise((32, 32, 3)), "JPEG")
RAW_THUMBNAIL = noise((8, 8, 3)).tobytes()[::-1]
ENCODED = base64.b64encode(THUMBNAIL)
TRACES = (THUMBNAIL[-60:], RAW_THUMBNAIL[:20], ENCODED[-60:], THUMBNAIL[-30:].hex().encode())


def leaks(data):
    return any(trace in data for trace in TRACES)


def directory(*rows, following=0):
    packed = b"".join(struct.pack("<HHII", *row) for row in rows)
    return struct.pack("<H", len(rows)) + packed + struct.pack("<I", following)


def exif_block(parts, following=0, notes=b"the maker's notes"):
    """The notes lie at 100, and `parts` at their offsets."""
    main = directory((271, 2, 6, 60), (34665, 4, 1, 70), following=following)
    fixed = {0: b"II*\0\x08\0\0\0", 8: main, 60: b"Maker\0", 100: notes}
    fixed[70] = directory((37500, 7, len(notes), 100))
    block = bytearray(8000)
    for at, part in (fixed | parts).items():
        block[at : at + len(part)] = part
    return bytes(block)


def pointing(start):
    return directory((513, 4, 1, start), (514, 4, 1, len(THUMBNAIL)))


BLOCKS = {
    "before padding": exif_block({200: pointing(300), 300: THUMBNAIL}, 200),
    "before its directory": exif_block({117: THUMBNAIL, 6000: pointing(117)}, 6000),
    "with its link cut": exif_block({300: THUMBNAIL}),
    "uncompressed": exif_block(
        {117: RAW_THUMBNAIL, 900: directory((273, 4, 1, 117), (279, 4, 1, 192))}, 900
    ),
    "in the notes": exif_block({}, notes=b"the maker's notes\0" + THUMBNAIL[1:] + b"more"),
}


@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "tiff"])
@pytest.mark.parametrize("place", BLOCKS)
def test_an_exif_thumbnail_goes_wherever_it_lies(place, format):
    source = pillow_bytes(PIXELS, "JPEG", exif=exif.PREFIX + BLOCKS[place])
    data, _ = rewritten(source, format)
    assert leaks(source) and not leaks(data)
    assert Image.open(io.BytesIO(data)).getexif()[271] == "Maker"


def test_the_makers_notes_stay_in_place_with_what_they_overflow_into():
    block = exif_block({117: b" and more", 200: pointing(300), 300: THUMBNAIL}, 200)
    data, warnings = rewritten(pillow_bytes(PIXELS, "JPEG", exif=exif.PREFIX + block))
    assert read_picture(data).metadata.exif[100:] == b"the maker's notes and more"
    assert warnings == []


@pytest.mark.parametrize(
    "preview",
    [
        b"<xmp:Thumbnails><rdf:Alt><rdf:li>%b</rdf:li></rdf:Alt></xmp:Thumbnails>",
        b"<own:Small>%b</own:Small>",
        b'<own:Look own:at="%b"/>',
        b"<!-- %b -->",
    ],
)
def test_a_picture_in_xmp_goes_whatever_its_name(preview):
    spaces = b'xmlns:rdf="rdf" xmlns:own="own" xmlns:xmp="http://ns.adobe.com/xap/1.0/"'
    lines = b"&#xA;".join(ENCODED[at : at + 72] for at in range(0, len(ENCODED), 72))
    for text in (ENCODED, lines):
        xmp = b'<rdf:RDF %b xmp:Rating="5">%b</rdf:RDF>' % (spaces, preview % text)
        data, _ = rewritten(pillow_bytes(PIXELS, "JPEG", xmp=xmp), "png")
        assert ENCODED[72:144] not in data and b'xmp:Rating="5"' in data


def fits_bytes(*units):
    fits.HDUList(list(units)).writeto(stream := io.BytesIO())
    return stream.getvalue()


def iptc(*datasets):
    return b"".join(b"\x1c\2%c%b%b" % (n, len(body).to_bytes(2), body) for n, body in datasets)


IPTC = iptc((120, b"caption"), (202, THUMBNAIL))
RESOURCE = b"Photoshop 3.0\08BIM\4\4\0\0" + len(IPTC).to_bytes(4) + IPTC
EXIF_TAG = Image.Exif()
EXIF_TAG.update({270: "caption", 50000: THUMBNAIL})
OME = tifffile.TiffFile(io.BytesIO(tiff_bytes(PIXELS, ome=True))).ome_metadata
ANNOTATIONS = f"<Value>caption</Value><BinData>{ENCODED.decode()}</BinData></OME>"
OTHERS = {
    "an EXIF tag": pillow_bytes(PIXELS, "JPEG", exif=EXIF_TAG, comment="caption"),
    "a comment": pillow_bytes(PIXELS, "JPEG", comment=ENCODED, xmp=b"<caption/>"),
    "IPTC in JPEG": pillow_bytes(
        PIXELS, "JPEG", extra=b"\xff\xed" + (len(RESOURCE) + 2).to_bytes(2) + RESOURCE
    ),
    "IPTC in TIFF": tiff_bytes(PIXELS, extratags=[(33723, 7, len(IPTC), IPTC)]),
    "a TIFF tag": tiff_bytes(PIXELS, extratags=[(65000, 2, 0, ENCODED), (65001, 2, 0, "caption")]),
    "a description": tiff_bytes(PIXELS, metadata={"small": ENCODED.decode(), "by": "caption"}),
    "OME": tiff_bytes(PIXELS, description=OME.replace("</OME>", ANNOTATIONS), metadata=None),
    "PNG text": png_bytes(
        *(1, 1, 8, 0, b"\0\7"),
        [
            (b"tEXt", b"Title\0caption"),
            (b"tEXt", b"Raw profile type 8bim\0\n8bim\n99\n" + THUMBNAIL.hex().encode()),
        ],
    ),
    "FITS": fits_bytes(
        fits.PrimaryHDU(noise((8, 12), "u2"), fits.Header({"OBJECT": "caption"})),
        fits.ImageHDU(np.frombuffer(RAW_THUMBNAIL, "u1").reshape(3, 8, 8), name="Thumbnail"),
    ),
}


@pytest.mark.parametrize("place", OTHERS)
def test_other_previews_go_and_their_neighbours_stay_until_stripped(place):
    data, _ = rewritten(OTHERS[place])
    assert leaks(OTHERS[place]) and not leaks(data) and b"caption" in data
    bare, _ = rewritten(OTHERS[place], strip=True)
    assert b"caption" not in bare
    assert read_picture(bare).frames[0].pixels.shape == read_picture(data).frames[0].pixels.shape


def test_a_preview_in_compressed_text_is_named():
    chunk = (b"zTXt", b"small\0\0" + zlib.compress(ENCODED))
    data, (warning,) = rewritten(png_bytes(1, 1, 8, 0, b"\0\7", [chunk]))
    assert b"zTXt" not in data and "small" in warning


def test_strip_keeps_colour_units_and_coordinates():
    header = fits.Header({"BUNIT": "Jy/beam", "CRVAL1": 10.0, "CD1_2": 0.1, "OBSERVER": "Zoe"})
    table = fits.BinTableHDU.from_columns([fits.Column("Zoe", "E", array=[1.0])])
    errors = fits.ImageHDU(noise((8, 12), "f4"), header, name="ERR")
    data, _ = rewritten(fits_bytes(fits.PrimaryHDU(errors.data, header), table, errors), strip=True)
    assert b"Zoe" not in data
    for unit in fits.open(io.BytesIO(data)):
        assert [unit.header[key] for key in ("BUNIT", "CRVAL1", "CD1_2")] == ["Jy/beam", 10, 0.1]
        np.testing.assert_array_equal(unit.data, errors.data)
    notes = '<GDALMetadata><Item name="BY">Zoe</Item><Item role="unittype">m</Item></GDALMetadata>'
    tags = [(33550, 12, 3, (30, 30, 0)), (42112, 2, 0, notes), (315, 2, 0, "Zoe")]
    data, _ = rewritten(tiff_bytes(PIXELS, extratags=tags, iccprofile=b"profile"), strip=True)
    page = tifffile.TiffFile(io.BytesIO(data)).pages.first
    assert (page.tags[33550].value, page.iccprofile) == ((30, 30, 0), b"profile")
    assert b"Zoe" not in data and read_picture(data).units == ("m",)
    stack = {"unit": "um", "spacing": 2, "Info": "Zoe", "axes": "ZYX"}
    data, _ = rewritten(tiff_bytes(noise((5, 8, 9)), imagej=True, metadata=stack), strip=True)
    notes = tifffile.TiffFile(io.BytesIO(data)).imagej_metadata
    assert (notes["unit"], notes["spacing"], notes["slices"], notes.get("Info")) == (
        "um",
        2,
        5,
        None,
    )


def test_a_makers_tag_is_kept_while_it_is_true_and_named_otherwise():
    text = "[Scan]\r\nPixelWidth=2e-009\r\n"
    source = tiff_bytes(PIXELS, extratags=[(34682, 2, 0, text), (65010, 4, 2, (8, 9))])
    data, (warning,) = rewritten(source)
    assert tifffile.TiffFile(io.BytesIO(data)).fei_metadata["Scan"]["PixelWidth"] == 2e-9
    assert "65010" in warning and "34682" not in warning
    for options in ({"scale": 2}, {"format": "png"}):
        data, warnings = rewritten(source, **options)
        assert b"PixelWidth" not in data and "34682 FEI" in " ".join(warnings)


def test_pngs_own_chunks_are_kept_or_named():
    wide = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
    chunks = [(b"cHRM", wide), (b"cLLI", bytes(8)), (b"sCAL", b"\x012e-6\x003e-6"), (b"owNs", b"1")]
    source = png_bytes(1, 1, 8, 0, b"\0\7", chunks)
    data, (warning,) = rewritten(source, scale=2)
    assert wide in data and b"cLLI" in data and b"sCAL\x011e-06\x001.5e-06" in data
    assert "owNs" in warning and "cHRM" not in warning
    (warning,) = rewritten(source, "tiff")[1]
    assert all(name.decode() in warning for name, _ in chunks)


@given(st.dictionaries(st.integers(4, 230), st.sampled_from([0, 1, 2, 4, 8, 11, 255]), max_size=6))
def test_damaged_exif_neither_leaks_nor_costs_the_picture(damage):
    block = bytes(damage.get(at, byte) for at, byte in enumerate(BLOCKS["before padding"][:2000]))
    assert not leaks(rewritten(png_bytes(1, 1, 8, 0, b"\0\7", [(b"eXIf", block)]))[0])


def test_strip_leaves_openexr_its_colours():
    primaries = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)
    header = {"owner": "Zoe", "chromaticities": primaries}
    OpenEXR.File(header, {"RGB": noise((8, 12, 3), "f4")}).write(stream := io.BytesIO())
    kept, bare = (rewritten(stream.getvalue(), strip=strip)[0] for strip in (False, True))
    assert b"Zoe" in kept and b"Zoe" not in bare and b"chromaticities" in bare
