"""A small file that claims or unpacks to a great deal is refused before anything is built of it."""

import gzip
import io
import struct
import zlib

import numpy as np
import pytest
from astropy.io import fits

from redcli.errors import RedError
from redcli.files.reading import read_picture
from tests.files.helpers import noise, pillow_bytes, png_bytes, rewritten, tiff_bytes

PIXELS = noise((16, 16, 3))


def jpeg_claiming(side, **options):
    data = pillow_bytes(PIXELS, "JPEG", **options)
    return data.replace(b"\x08\0\x10\0\x10", b"\x08" + struct.pack(">HH", side, side))


def tiff_claiming(side, codes=(256, 257), **options):
    data = tiff_bytes(PIXELS, metadata=None, **options)
    for code in codes:
        data = data.replace(*(struct.pack("<HHII", code, 4, 1, each) for each in (16, side)))
    return data


def fits_claiming(side, extension="IMAGE", first=None):
    cards = {"XTENSION": extension, "BITPIX": 8, "NAXIS": 2, "NAXIS1": side, "NAXIS2": side}
    fits.PrimaryHDU(first).writeto(stream := io.BytesIO())
    return stream.getvalue() + fits.Header(cards | {"PCOUNT": 0, "GCOUNT": 1}).tostring().encode()


def png_with(*chunks):
    return png_bytes(1, 1, 8, 0, b"\0\7", chunks)


def png_with_xmp(xmp):
    return png_with((b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(xmp, 1)))


def shared_tags():
    rows = b"".join(struct.pack("<HHII", 1000 + n, 7, 50_000, 8) for n in range(500))
    return b"II*\0\x08\0\0\0" + (500).to_bytes(2, "little") + rows + bytes(55_000)


def many_scans():
    data = pillow_bytes(PIXELS, "JPEG", progressive=True)
    return data[:-2] + data[data.rindex(b"\xff\xda") : -2] * 300 + data[-2:]


def gif_claiming(side):
    data = pillow_bytes(PIXELS, "GIF")
    return data[:6] + struct.pack("<HH", side, side) + data[10:]


CASES = {
    "JPEG": (lambda: jpeg_claiming(15000), "so small a file"),
    "smaller JPEG": (lambda: jpeg_claiming(3000), "truncated"),
    "padded JPEG": (lambda: jpeg_claiming(3000, progressive=True, comment=b"a" * 60000), "trunc"),
    "scans": (many_scans, "256 scans"),
    "PNG": (lambda: png_bytes(15000, 15000, 8, 0, bytes(15001)), "so small a file"),
    "smaller PNG": (lambda: png_bytes(3000, 3000, 8, 0, bytes(3001)), "truncated"),
    "GIF": (lambda: gif_claiming(15000), "so small a file"),
    "TIFF": (lambda: tiff_claiming(15000), "so small a file"),
    "smaller TIFF": (lambda: tiff_claiming(3000), "truncated"),
    "too few strips": (lambda: tiff_claiming(3000, [257], compression="zlib"), "truncated"),
    "too few tiles": (lambda: tiff_claiming(3000, tile=(16, 16), compression="zlib"), "truncated"),
    "huge tiles": (lambda: tiff_claiming(48000, (322, 323), tile=(16, 16)), "tiles"),
    "FITS": (lambda: fits_claiming(15000), "so small a file"),
    "smaller FITS": (lambda: fits_claiming(3000), "truncated"),
    "zipped table": (
        lambda: gzip.compress(fits_claiming(50000, "BINTABLE", np.ones((4, 4)))),
        "unpacks to more",
    ),
    "long XMP": (lambda: png_with_xmp(b"<a>" + b"<b/>" * 10_000_000), "32 MB"),
    "wide XMP": (lambda: png_with_xmp(b"<a>" + b"<b/>" * 300_000), "250,000 elements"),
    "deep XMP": (lambda: pillow_bytes(PIXELS, "JPEG", xmp=b"<a>" * 5000), "100 levels"),
    "entities": (lambda: png_with_xmp(b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), "entities"),
    "much text": (
        lambda: png_with(*[(b"zTXt", b"a\0\0" + zlib.compress(bytes(10**6)))] * 40),
        "32",
    ),
    "EXIF in PNG": (lambda: png_with((b"eXIf", shared_tags())), "same data"),
    "EXIF in JPEG": (
        lambda: pillow_bytes(PIXELS, "JPEG", exif=b"Exif\0\0" + shared_tags()),
        "same",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_refused_with_its_cause(case):
    make, cause = CASES[case]
    with pytest.raises(RedError, match=f"^bomb: .*{cause}"):
        read_picture(make(), "bomb")


def test_a_blank_picture_may_be_a_mask_or_be_let_through():
    data = pillow_bytes(np.zeros((2000, 2000), bool), "PNG")
    with pytest.raises(RedError, match="so small a file"):
        read_picture(data, max_pixels=10**7)
    for options in ({"max_pixels": 10**7, "mask": True}, {"max_pixels": 2 * 10**7}):
        assert read_picture(data, **options).frames[0].pixels.shape == (2000, 2000)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"subsampling": 0}])
def test_the_smallest_sound_jpeg_is_read(options):
    data = pillow_bytes(np.zeros((801, 803, 3), "u1"), "JPEG", optimize=True, **options)
    assert read_picture(data).frames[0].pixels.shape == (801, 803, 3)


def test_xmp_as_long_as_photoshop_makes_it_is_kept():
    xmp = b"<a>" + b"<li>xmp.did:0180117407206811</li>" * 20_000 + b"</a>"
    assert read_picture(rewritten(png_with_xmp(xmp))[0]).metadata.xmp == xmp
