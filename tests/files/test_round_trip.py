"""Properties of every format: what is written reads back, and damage gives our own error."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from redcli.errors import RedError
from redcli.files.formats import FORMATS
from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_array, encode_picture
from tests.files.helpers import (
    HEIC,
    animated,
    dng_bytes,
    noise,
    pillow_bytes,
    rewritten,
    tiff_bytes,
)

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
ANY_TYPE = ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"]
EXACT = {
    "png": (["u1", "u2"], [(), (2,), (3,), (4,)]),
    "tiff": (ANY_TYPE, [(), (2,), (3,), (4,)]),
    "jxl": (["u1", "u2"], [(), (2,), (3,), (4,)]),
    "exr": (["f2", "f4"], [(), (3,)]),
    "webp": (["u1"], [(3,)]),
    "bmp": (["u1"], [(), (3,), (4,)]),
    "pnm": (["u1", "u2"], [(), (3,)]),
    "npy": (ANY_TYPE, [(), (3,), (4,)]),
    "fits": ([each for each in ANY_TYPE if each != "f2"], [(), (3,)]),
}


@pytest.mark.parametrize("format", EXACT)
@seeded
@given(data=st.data())
def test_lossless_formats_keep_every_sample(format, data):
    types, channels = (st.sampled_from(choices) for choices in EXACT[format])
    shape = data.draw(st.tuples(st.integers(1, 9), st.integers(1, 9))) + data.draw(channels)
    array = data.draw(arrays(data.draw(types), shape))
    first = encode_array(array, format)
    second, warnings = rewritten(first)
    (frame,) = read_picture(second).frames
    back = frame.pixels if frame.alpha is None else np.dstack([frame.pixels, frame.alpha])
    np.testing.assert_array_equal(back, array, strict=True)
    assert warnings == []
    assert rewritten(first)[0] == second


def samples():
    colour, tags = noise((9, 11, 3)), Image.Exif()
    tags.update({271: "Maker", 274: 6, 282: 72.0, 283: 72.0, 0x8769: {40962: 11, 41486: 9.5}})
    return {format: encode_array(colour, format) for format in FORMATS} | {
        "exif": pillow_bytes(colour, "JPEG", exif=tags),
        "gif": pillow_bytes(colour, "GIF"),
        "heic": HEIC,
        "dng": dng_bytes(noise((24, 32), "uint16")),
        "apng": animated(noise((3, 9, 11, 3)), "PNG"),
        "lzw": tiff_bytes(noise((3, 9, 11, 3)), compression="lzw", metadata=None),
        "ome": tiff_bytes(noise((2, 9, 11)), ome=True, metadata={"axes": "ZYX", "UUID": "a"}),
        "imagej": tiff_bytes(noise((2, 9, 11)), imagej=True),
    }


SAMPLES = samples()


@pytest.mark.parametrize("kind", SAMPLES)
@seeded
@given(data=st.data())
def test_a_damaged_file_gives_a_picture_or_one_line(kind, data):
    damaged = bytearray(SAMPLES[kind])
    places = st.integers(0, min(len(damaged), 700) - 1)
    for at, value in data.draw(st.dictionaries(places, st.integers(0, 255), max_size=4)).items():
        damaged[at] = value
    try:
        picture = read_picture(bytes(damaged), "a.img", max_pixels=100_000)
    except RedError as error:
        assert str(error).startswith("a.img: ")
        assert str(error).isprintable()
        return
    assert all(frame.pixels.shape[2:] in ((), (3,)) for frame in picture.frames)
    with contextlib.suppress(RedError):
        assert encode_picture(picture.frames, picture, Encoding("tiff"))[0]


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if kind != "ome"])
@pytest.mark.parametrize("share", [0.35, 0.6])
def test_a_file_cut_short_is_named_as_truncated(kind, share, capfd):
    data = SAMPLES[kind]
    end = 2900 if kind == "fits" else int(len(data) * share)
    with pytest.raises(RedError, match=r"^cut: .*truncated"):
        read_picture(data[:end], "cut")
    assert capfd.readouterr().err == ""


def test_values_are_rounded_and_clipped():
    like = read_picture(encode_array(noise((1, 5))))
    values = np.array([[-3, 0.6, 254.4, 300, np.nan]], np.float32)
    data, _ = encode_picture([Frame(values)], like, Encoding("png"))
    assert read_picture(data).frames[0].pixels.tolist() == [[0, 1, 254, 255, 0]]
    assert np.isnan(values[0, -1])
