"""A picture that was left alone is not compressed again."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_picture
from tests.files.helpers import noise, pillow_bytes, pixels_of, tiff_bytes

COLOUR = noise((16, 16, 3))
FILES = {
    "jpeg": pillow_bytes(COLOUR, "JPEG"),
    "webp": pillow_bytes(COLOUR, "WEBP"),
    "avif": pillow_bytes(COLOUR, "AVIF"),
    "jxl": imagecodecs.jpegxl_encode(COLOUR, distance=2),
    "tiff": tiff_bytes(COLOUR, compression="jpeg"),
    "12-bit jpeg": imagecodecs.jpeg8_encode(noise((16, 16), "u2") >> 4, 80, bitspersample=12),
    "10-bit pnm": b"P2 2 1 1023 5 1023",
}


def written(data, offset, **options):
    picture = read_picture(data)
    frames = [Frame(picture.frames[0].pixels + np.float32(offset))]
    return encode_picture(frames, picture, Encoding(picture.format, **options))[0]


@pytest.mark.parametrize("kind", FILES)
def test_pixels_that_round_to_the_inputs_come_back_exactly(kind):
    np.testing.assert_array_equal(pixels_of(written(FILES[kind], 0.4)), pixels_of(FILES[kind]))
    assert written(FILES[kind], 0.6) != FILES[kind]


def test_a_flag_that_asks_for_another_depth_or_quality_is_obeyed():
    assert len(written(FILES["jpeg"], 0, quality=20)) < len(FILES["jpeg"])
    assert pixels_of(written(FILES["tiff"], 0, depth="16")).dtype == np.uint16
    assert pixels_of(written(FILES["10-bit pnm"], 0, depth="16")).max() == 65535
    assert written(FILES["jpeg"], 0, depth="8") == FILES["jpeg"]


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
def test_a_jpeg_takes_new_metadata_without_loss(options):
    data = pillow_bytes(noise((40, 40, 3)), "JPEG", comment="private", **options) + b"trailer"
    bare, printed = written(data, 0, strip=True), written(data, 0, dpi=240)
    for each in (bare, printed):
        np.testing.assert_array_equal(pixels_of(each), pixels_of(data))
    assert b"private" in printed and b"private" not in bare and b"trailer" not in bare
    assert Image.open(io.BytesIO(printed)).info["dpi"] == (240, 240)


def test_a_turned_jpeg_that_is_stripped_stays_upright_and_names_its_loss():
    exif = Image.Exif()
    exif[274] = 6
    picture = read_picture(pillow_bytes(noise((8, 16, 3)), "JPEG", exif=exif))
    data, (warning,) = encode_picture(picture.frames, picture, Encoding("jpeg", strip=True))
    assert pixels_of(data).shape == (16, 8, 3) and "compressed again" in warning
