import io

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from PIL import Image, ImageCms

from redcli.errors import RedError
from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, check_writable, encode_picture
from tests.files.helpers import noise, pillow_bytes, pixels_of, png_bytes, rewritten, tiff_bytes

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TAGGED = ["jpeg", "png", "tiff", "webp"]
FIRST = [*TAGGED, "avif", "jxl"]


def photograph():
    tags = Image.Exif()
    tags.update({271: "Maker", 274: 6, 33432: "© Zoë".encode()})
    tags[0x8769] = {36867: "2020:01:02 03:04:05", 40962: 12, 42036: "f/22", 37500: b"notes"}
    tags[0x8825] = {1: "N"}
    xmp = b'<x tiff:Orientation="6" xmp:Rating="5"/>'
    options = {"exif": tags, "icc_profile": PROFILE, "dpi": (300, 150), "xmp": xmp}
    return pillow_bytes(noise((8, 12, 3)), "JPEG", **options).replace(b"f/22", "ƒ/2".encode())


@pytest.mark.parametrize("first", FIRST)
@pytest.mark.parametrize("second", TAGGED)
def test_metadata_carries_over_between_formats(first, second):
    data, warnings = rewritten(rewritten(photograph(), first)[0], second, scale=2)
    image = Image.open(io.BytesIO(data))
    tags = image.getexif()
    assert image.size == (16, 24)
    assert tags.get(274, 1) == 1
    assert (tags[271], tags[33432].encode("latin-1").decode()) == ("Maker", "© Zoë")
    details = tags.get_ifd(0x8769)
    assert (details[36867], details[40962]) == ("2020:01:02 03:04:05", 16)
    assert details[42036].encode("latin-1").decode() == "ƒ/2"
    assert tags.get_ifd(0x8825)[1] == "N"
    assert image.info["icc_profile"] == PROFILE
    assert image.info["xmp"] == b'<x tiff:Orientation="1" xmp:Rating="5"/>'
    dpi = (tags[282], tags[283]) if second == "webp" else image.info["dpi"]
    assert tuple(map(float, dpi)) == pytest.approx((300, 600), abs=0.02)
    assert warnings == []


def test_what_a_format_cannot_hold_is_named():
    (warning,) = rewritten(photograph(), "pnm")[1]
    assert all(word in warning for word in ("profile", "EXIF", "resolution"))
    depth, alpha = rewritten(tiff_bytes(noise((8, 8, 4), "uint16")), "jpeg")[1]
    assert "16-bit" in depth and "alpha" in alpha


def test_png_gamma_carries_over_or_is_named():
    data = png_bytes(1, 1, 8, 0, b"\0\7", [(b"gAMA", (100000).to_bytes(4))])
    assert Image.open(io.BytesIO(rewritten(data)[0])).info["gamma"] == 1
    assert "gamma" in rewritten(data, "tiff")[1][0]


def test_jpeg_keeps_its_comment_and_follows_quality():
    data = pillow_bytes(noise((32, 32, 3)), "JPEG", comment="Harbour")
    assert Image.open(io.BytesIO(rewritten(data)[0])).info["comment"] == b"Harbour"
    assert len(rewritten(data, quality=50)[0]) < len(rewritten(data)[0])


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (np.uint8([[0, 51]]), {"depth": "16"}, np.uint16([[0, 13107]])),
        (np.uint8([[0, 51]]), {"depth": "float"}, np.float32([[0, 0.2]])),
        (np.uint16([[819, 4095]]), {"depth": "8", "peak": 4095}, np.uint8([[51, 255]])),
        (np.uint16([[819, 5000]]), {"peak": 4095}, np.uint16([[819, 5000]])),
        (np.float32([[-200, 7000]]), {"peak": 7000}, np.float32([[-200, 7000]])),
        (np.float32([[0, 1400]]), {"format": "png", "peak": 7000}, np.uint16([[0, 13107]])),
    ],
)
def test_a_change_of_depth_keeps_the_share_of_full_scale(values, options, expected):
    result = pixels_of(rewritten(tiff_bytes(values), **options)[0])
    np.testing.assert_array_equal(result, expected, strict=True)


def test_a_photographs_overshoot_is_clipped_without_a_warning():
    picture = read_picture(tiff_bytes(noise((8, 8), "u2")))
    frames = [Frame(2.0 * picture.frames[0].pixels - 30000)]
    assert encode_picture(frames, picture, Encoding("png", "8"), 1)[1] == []


def test_clipping_counts_to_png_is_reported():
    assert "--peak" in rewritten(tiff_bytes(np.float32([[-200, 7000]])), "png")[1][-1]


@pytest.mark.parametrize(
    ("shape", "encoding", "cause"),
    [
        ((5, 8, 8), Encoding("jpeg"), "5 pages"),
        ((8, 8), Encoding("png", "float"), "--depth float"),
        ((8, 8), Encoding("jpeg", "16"), "--depth 16"),
        ((1, 17000), Encoding("webp"), "16383"),
    ],
)
def test_what_cannot_be_written_is_refused_early(shape, encoding, cause):
    with pytest.raises(RedError, match=cause):
        check_writable(read_picture(tiff_bytes(noise(shape))), encoding)


def test_a_stack_changes_format_whole():
    array = noise((2, 5, 8, 9), "uint16")
    data = tiff_bytes(array)
    for format in ("fits", "tiff", "npy"):
        data = rewritten(data, format)[0]
    np.testing.assert_array_equal(np.load(io.BytesIO(data)), array, strict=True)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_fits_keeps_its_header_its_sky_and_its_other_extensions(kind):
    sky = WCS(naxis=2)
    sky.wcs.ctype, sky.wcs.crpix, sky.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [3, 4], [0.01, 0.01]
    array, stream = noise((8, 9), "uint16"), io.BytesIO()
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M31"}))
    science = kind(array, sky.to_header(), name="SCI")
    fits.HDUList([primary, science, fits.ImageHDU(array, name="DQ")]).writeto(stream)
    data, warnings = rewritten(stream.getvalue(), scale=3)
    with fits.open(io.BytesIO(data)) as units:
        assert units[0].header["OBJECT"] == "M31"
        np.testing.assert_array_equal(units["SCI"].data[::3, ::3], array)
        np.testing.assert_array_equal(units["DQ"].data, array)
        moved = WCS(units["SCI"].header).wcs_pix2world([[19, 1]], 0)
    np.testing.assert_allclose(moved, sky.wcs_pix2world([[6, 0]], 0))
    assert "old size" in warnings[0]
