import io
import struct

import numpy as np
import pytest
from PIL import Image, ImageOps

from redcli.errors import RedError
from redcli.files.limits import MAX_PAGES
from redcli.files.reading import read_picture
from tests.files.helpers import noise, npy_bytes, pillow_bytes, pixels_of, png_bytes, tiff_bytes


def test_png_keeps_16_bit_colour():
    picture = read_picture(png_bytes(1, 1, 16, 2, b"\0" + struct.pack(">3H", 1, 258, 65535)))
    assert picture.frames[0].pixels.tolist() == [[[1, 258, 65535]]]
    assert picture.full_scale == 65535


def test_png_of_two_bits_spans_full_scale():
    picture = read_picture(png_bytes(4, 1, 2, 0, b"\0\x1b"))
    assert picture.frames[0].pixels.tolist() == [[0, 85, 170, 255]]
    assert picture.step == 85


def test_png_palette_gives_colours_and_alpha():
    chunks = [(b"PLTE", bytes([9, 8, 7, 1, 2, 3])), (b"tRNS", b"\x40")]
    (frame,) = read_picture(png_bytes(2, 1, 8, 3, b"\0\1\0", chunks)).frames
    assert frame.pixels.tolist() == [[[1, 2, 3], [9, 8, 7]]]
    assert frame.alpha.tolist() == [[255, 64]]


def test_png_without_its_end_marker_is_read():
    assert pixels_of(png_bytes(1, 1, 8, 0, b"\0\7")[:-12]).tolist() == [[7]]


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_turned_as_a_viewer_shows_them(format, orientation):
    tags = Image.Exif()
    tags[274] = orientation
    data = pillow_bytes(noise((5, 8, 3)), format, exif=tags)
    shown = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    np.testing.assert_array_equal(pixels_of(data), shown)


def test_jpeg_gives_its_table_and_camera():
    tags, table = Image.Exif(), np.arange(1, 65)
    tags[272] = "Model 1"
    picture = read_picture(pillow_bytes(noise((8, 8)), "JPEG", qtables=[table.tolist()], exif=tags))
    np.testing.assert_array_equal(picture.jpeg_table, table.reshape(8, 8))
    assert picture.lossy and picture.from_camera


def test_damaged_exif_does_not_cost_the_picture():
    picture = read_picture(png_bytes(1, 1, 8, 0, b"\0\7", [(b"eXIf", b"nonsense")]))
    assert picture.frames[0].pixels.tolist() == [[7]]
    assert "EXIF" in picture.warnings[0]


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_gives_the_colours_shown(format):
    inks = Image.new("CMYK", (8, 8), (255, 0, 0, 51))
    (frame,) = read_picture(pillow_bytes(inks, format)).frames
    np.testing.assert_allclose(frame.pixels[0, 0], [0, 204, 204], atol=2)
    assert frame.alpha is None


@pytest.mark.parametrize(
    ("data", "values", "full_scale"),
    [
        (b"P2\n# a note\n2 1\n1023\n5 1000\n", [[5, 1000]], 1023),
        (b"P5 2 1 4095\n\x00\x0a\x0f\xff", [[10, 4095]], 4095),
        (b"P3 1 1 15 1 2 3", [[[1, 2, 3]]], 15),
        (b"P1\r\n3 1\r\n101", [[0, 255, 0]], 255),
        (b"P4 3 1\n\xa0", [[0, 255, 0]], 255),
    ],
)
def test_pnm_keeps_its_own_maximum(data, values, full_scale):
    assert pixels_of(data).tolist() == values
    assert read_picture(data).full_scale == full_scale


@pytest.mark.parametrize(
    ("shape", "count", "frame_shape"),
    [
        ((20, 30, 3), 1, (20, 30, 3)),
        ((20, 30, 7), 7, (20, 30)),
        ((5, 20, 30), 5, (20, 30)),
        ((2, 20, 30, 3), 2, (20, 30, 3)),
    ],
)
def test_npy_axes(shape, count, frame_shape):
    frames = read_picture(npy_bytes(noise(shape, ">f4"))).frames
    assert [frame.pixels.shape for frame in frames] == [frame_shape] * count


def test_small_values_in_wide_integers_ask_for_a_peak():
    assert "--peak" in read_picture(npy_bytes(np.full((4, 4), 200, np.int64))).warnings[0]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.png", b"", "empty"),
        ("a.png", b"<html>", "not a picture"),
        ("a.jpg", b"\0\0\0\x18ftypheic\0\0\0\0", "truncated or damaged HEIC"),
        ("a.NEF", tiff_bytes(noise((4, 4))), "unsupported camera raw"),
        ("a.psd", b"8BPS\0\1", "Photoshop.*export it as TIFF"),
        ("a.tif", tiff_bytes(noise((4, 4)), extratags=[(50706, 1, 4, b"\1\4\0\0")]), "camera raw"),
        ("a.npy", npy_bytes(np.zeros(5)), "1-D"),
        ("a.npy", npy_bytes(np.zeros((5, 5), complex)), "complex"),
        ("a.npy", npy_bytes(np.array([[None]])), "type"),
    ],
)
def test_what_is_not_read_is_named(name, data, cause):
    with pytest.raises(RedError, match=f"^{name}: .*{cause}"):
        read_picture(data, name)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(RedError, match=r"gone\.png: no such file"):
        read_picture(tmp_path / "gone.png")


def huge_headers():
    small = noise((7, 9))
    jpeg, webp = pillow_bytes(small, "JPEG"), pillow_bytes(small, "WEBP", xmp=b"x")
    bmp, gif = pillow_bytes(small, "BMP"), pillow_bytes(small, "GIF")
    tiff = tiff_bytes(small, metadata=None)
    for code, side in ((256, 9), (257, 7)):
        entry = struct.pack("<HHI", code, 4, 1)
        tiff = tiff.replace(entry + struct.pack("<I", side), entry + struct.pack("<I", 60000))
    return {
        "png": png_bytes(60000, 60000, 8, 2),
        "jpeg": jpeg.replace(struct.pack(">BHH", 8, 7, 9), struct.pack(">BHH", 8, 60000, 60000)),
        "webp": webp[:24] + (60000).to_bytes(3, "little") * 2 + webp[30:],
        "bmp": bmp[:18] + struct.pack("<ii", 60000, 60000) + bmp[26:],
        "gif": gif[:6] + struct.pack("<HH", 60000, 60000) + gif[10:],
        "tiff": tiff,
        "pnm": b"P5 60000 60000 255\n",
        "npy": npy_bytes(small).replace(b"(7, 9), }" + b" " * 8, b"(60000, 60000), }"),
    }


@pytest.mark.parametrize("format", huge_headers())
def test_too_many_pixels_are_refused_from_the_header(format):
    with pytest.raises(RedError, match="--max-pixels"):
        read_picture(huge_headers()[format])


def test_the_pixel_limit_counts_every_page_and_can_be_raised():
    data = tiff_bytes(noise((5, 10, 10)))
    with pytest.raises(RedError, match="500 pixels"):
        read_picture(data, max_pixels=499)
    assert len(read_picture(data, max_pixels=500).frames) == 5


def test_too_many_pages_are_refused():
    with pytest.raises(RedError, match="pages"):
        read_picture(npy_bytes(np.zeros((MAX_PAGES + 1, 5, 5), np.uint8)))
