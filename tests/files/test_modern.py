"""HEIC, AVIF, JPEG XL, OpenEXR, camera raw and the rarer formats."""

import base64
import io
import struct
import sys
from dataclasses import replace

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from PIL import Image, ImageCms, ImageOps

from redcli.errors import RedError
from redcli.files import icc
from redcli.files.codecs import boxes
from redcli.files.codecs.jxl import tagging as jxl_tagging
from redcli.files.codecs.jxl.container import unpacked
from redcli.files.codecs.jxl.header import read_header
from redcli.files.picture import Cicp, Metadata, Picture
from redcli.files.reading import read_picture
from redcli.files.samples import scale_of
from redcli.files.stacks import frame_of
from redcli.files.writing import Encoding, encode_array, encode_picture
from tests.files.helpers import (
    HEIC,
    dng_bytes,
    exr_bytes,
    noise,
    pillow_bytes,
    pixels_of,
    rewritten,
)

RED, GREEN, BLUE = range(3)


def corners(data):
    """The strongest channel at the top left, top right, bottom left and bottom right."""
    return pixels_of(data)[[4, 4, -4, -4], [4, -4, 4, -4]].argmax(1).tolist()


def tagged(pixels, format, quality=95, **metadata):
    like = Picture(
        (frame_of(pixels),), *scale_of(pixels.dtype), "npy", metadata=Metadata(**metadata)
    )
    return encode_picture(like.frames, like, Encoding(format, quality=quality))[0]


def test_heic_is_read_at_its_depth():
    picture = read_picture(HEIC)
    assert (picture.full_scale, picture.lossy) == (1023, True)
    np.testing.assert_allclose(pixels_of(HEIC)[8, 8], [937, 62, 62], atol=8)
    np.testing.assert_allclose(pixels_of(rewritten(HEIC, "png")[0])[8, 8, 0], 60000, atol=600)


def test_heic_is_turned_once_and_names_its_gain_map():
    file, tags = boxes.read_items(HEIC), Image.Exif()
    tags.update({271: "Maker", 274: 6})
    role = (b"auxC", b"\0\0\0\0urn:com:apple:photo:2020:aux:hdrgainmap\0")
    properties = [*file.main.properties, role]
    file.items[2] = replace(file.main, properties=properties, references={b"auxl": [1]})
    file.main.properties += [(b"colr", b"prof" + icc.adobe_rgb()), (b"irot", b"\3")]
    file.describe(tags.tobytes()[6:], None)
    data, (warning,) = rewritten(boxes.packed(file), "png")
    image = Image.open(io.BytesIO(data))
    assert corners(data) == [BLUE, RED, BLUE, GREEN]
    assert (image.size, image.getexif()[274], image.getexif()[271]) == ((64, 96), 1, "Maker")
    assert image.info["icc_profile"] == icc.adobe_rgb()
    assert "gain map" in warning


@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_is_turned_as_a_viewer_shows_it(orientation):
    tags = Image.Exif()
    tags[274] = orientation
    data = pillow_bytes(noise((5, 8, 3)), "AVIF", exif=tags, subsampling="4:4:4")
    shown = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    np.testing.assert_allclose(pixels_of(data), shown, atol=2)


def test_avif_is_cropped_to_its_clean_aperture():
    pixels = noise((8, 12, 3))
    file = boxes.read_items(tagged(pixels, "avif", quality=100))
    file.main.properties.append((b"clap", struct.pack(">IIIIiIiI", 6, 1, 4, 1, -1, 1, 2, 1)))
    np.testing.assert_array_equal(pixels_of(boxes.packed(file)), pixels[4:, 2:8])


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_avif_keeps_its_depth_and_alpha(bits, channels):
    samples = noise((8, 12, channels)) if bits == 8 else noise((8, 12, channels), "u2") >> 16 - bits
    data, warnings = rewritten(imagecodecs.avif_encode(samples, bitspersample=bits), quality=100)
    np.testing.assert_array_equal(np.atleast_3d(imagecodecs.avif_decode(data)), samples)
    assert (read_picture(data).full_scale, warnings) == (2**bits - 1, [])


def test_other_readers_find_the_metadata_of_an_avif():
    tags = Image.Exif()
    tags[271] = "Maker"
    data = tagged(
        noise((8, 12, 4)), "avif", profile=icc.adobe_rgb(), exif=tags.tobytes()[6:], xmp=b"<x/>"
    )
    image = Image.open(io.BytesIO(data))
    assert (image.info["icc_profile"], image.info["xmp"]) == (icc.adobe_rgb(), b"<x/>")
    assert (image.getexif()[271], image.mode) == ("Maker", "RGBA")


@pytest.mark.parametrize("transfer", [icc.PQ, icc.HLG])
def test_hdr_is_never_passed_off_as_srgb(transfer):
    samples = noise((8, 12, 3), "u2") >> 6
    data = imagecodecs.avif_encode(samples, bitspersample=10, primaries=9, transfer=transfer)
    for format in ("avif", "jxl", "png"):
        data, warnings = rewritten(data, format)
        assert (read_picture(data).metadata.cicp, warnings) == ((9, transfer), [])
    assert b"cICP" + bytes([9, transfer, 0, 1]) in data
    data, (warning,) = rewritten(data, "tiff")
    assert "HDR" in warning
    assert read_picture(rewritten(data, "avif")[0]).metadata.cicp == (9, transfer)
    assert "colour profile" in rewritten(data, "pnm")[1][-1]


@pytest.mark.parametrize(
    ("profile", "colour", "shown"),
    [
        (icc.profile_for(icc.SRGB), (200, 90, 30), (200, 90, 30)),
        (icc.profile_for(Cicp(12, 13)), (234, 51, 35), (255, 0, 0)),
        (icc.profile_for(Cicp(1, icc.LINEAR)), (55, 55, 55), (128, 128, 128)),
        (icc.profile_for(Cicp(9, icc.PQ)), (111, 111, 111), (133, 133, 133)),  # 47.5 cd/m².
        (icc.adobe_rgb(), (144, 255, 60), (0, 255, 0)),
    ],
    ids=["sRGB", "P3", "linear", "PQ", "Adobe RGB"],
)
def test_profiles_give_the_known_colours(profile, colour, shown):
    image = Image.new("RGB", (1, 1), colour)
    image = ImageCms.profileToProfile(image, io.BytesIO(profile), ImageCms.createProfile("sRGB"))
    np.testing.assert_allclose(image.getpixel((0, 0)), shown, atol=3)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4"])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_jxl_holds_its_samples_and_any_colour_space(dtype, channels):
    pixels, grey = abs(noise((3, 12, *channels), dtype)), channels < (3,)
    profile = icc.profile_for(Cicp(1, icc.HLG), grey=True) if grey else icc.adobe_rgb()
    for colour in ({}, {"profile": profile}, {"cicp": Cicp(1, icc.PQ)}):
        data = tagged(pixels, "jxl", **colour)
        picture = read_picture(data)
        assert picture.metadata == Metadata(**colour) and not picture.lossy
        np.testing.assert_array_equal(imagecodecs.jpegxl_decode(data), pixels, strict=True)
        assert picture.frames[0].pixels.dtype == dtype
        assert picture.frames[0].pixels.flat[0] == pixels.flat[0]


@pytest.mark.parametrize("platform", [b"APPL", b"MSFT", b"SGI ", b"SUNW"])
def test_jxl_holds_any_profile_in_its_codestream(platform):
    profile = bytearray(icc.adobe_rgb().ljust(5000, b"\0"))
    profile[:8], profile[40:44] = (5000).to_bytes(4) + b"lcms", platform
    data = tagged(noise((8, 12, 3)), "jxl", profile=bytes(profile))
    assert data.startswith(b"\xff\x0a") and read_picture(data).metadata.profile == profile


@pytest.mark.parametrize(
    ("data", "shown"),
    [
        ("/wpBQELm162iCAATCABwAHc/yF3C2GwvDBISDmHj4h+7OTIGrH9AxIxKEgA=", (217, 80, 59)),
        ("/wpBQIJYsmKqCAATCABwAHc/yF3C2GwvDBISDmHj4je7OWlGoseAiBmVJAA=", (219, 110, 89)),
    ],
    ids=["P3 at gamma 2.2", "equal-energy white at gamma 1.8"],
)
def test_a_jxl_that_describes_its_colour_space_gets_a_profile(data, shown):
    picture, srgb = read_picture(base64.b64decode(data)), imagecodecs.cms_profile("srgb")
    colours = imagecodecs.cms_transform(
        picture.frames[0].pixels.copy(), picture.metadata.profile, srgb, colorspace="rgb"
    )
    np.testing.assert_allclose(colours[0, 0], shown, atol=2)


def test_a_grey_jxl_with_more_channels_gives_the_first():
    planes = noise((5, 8, 12))
    picture = read_picture(imagecodecs.jpegxl_encode(planes, planar=True, photometric="gray"))
    np.testing.assert_array_equal(picture.frames[0].pixels, planes[0])
    assert picture.metadata.left_behind == ("the extra channels",)


def test_jxl_is_lossy_only_where_that_keeps_the_colours():
    pixels = np.full((16, 16, 3), (200, 90, 70), np.uint8)
    picture = read_picture(tagged(pixels, "jxl", 90))
    np.testing.assert_allclose(picture.frames[0].pixels, pixels, atol=2)
    assert picture.lossy
    data, (warning,) = rewritten(tagged(pixels, "png", profile=icc.adobe_rgb()), "jxl", quality=90)
    assert (pixels_of(data) == pixels).all() and "without loss" in warning


@pytest.mark.parametrize("size", [(16, 16), (17, 23), (9, 600), (9, 9000)])
def test_a_lossy_jxl_comes_back_in_the_space_of_its_profile(size):
    green = np.full((*size, 3), (0, 65535, 0), np.uint16)
    lossy = bytes(imagecodecs.jpegxl_encode(green, distance=0.5))
    picture = read_picture(jxl_tagging.tagged(lossy, icc.adobe_rgb(), False))
    assert picture.metadata.profile == icc.adobe_rgb()
    np.testing.assert_allclose(picture.frames[0].pixels[8, 8] / 257, (144, 255, 60), atol=3)


def test_premultiplied_jxl_is_read_as_straight_colour():
    samples = np.full((4, 6, 4), (10000, 10000, 10000, 32768), np.uint16)
    codestream = bytearray(unpacked(imagecodecs.jpegxl_encode(samples, lossless=True))[0])
    byte, bit = divmod(read_header(codestream).places.colour_start - 2, 8)
    codestream[byte] |= 1 << bit
    assert (pixels_of(bytes(codestream)) == 20000).all()


def test_jxl_of_ten_bits_keeps_its_share_of_full_scale():
    data = imagecodecs.jpegxl_encode(np.uint16([[0, 341, 1023]]), bitspersample=10, lossless=True)
    assert pixels_of(rewritten(data, "png")[0]).tolist() == [[0, 21845, 65535]]
    assert read_picture(rewritten(data, "avif")[0]).full_scale == 1023


def test_jxl_holds_floats_of_both_signs():
    pixels = noise((100, 150, 3), "f4")
    np.testing.assert_array_equal(pixels_of(encode_array(pixels, "jxl")), pixels)


def test_jxl_from_a_turned_jpeg_is_turned_once():
    tags = Image.Exif()
    tags[274] = 6
    jpeg = pillow_bytes(np.uint8(pixels_of(HEIC) >> 2), "JPEG", exif=tags)
    data = imagecodecs.jpegxl_encode_jpeg(jpeg)
    assert corners(data) == corners(rewritten(data)[0]) == [BLUE, RED, BLUE, GREEN]


def test_exr_restores_its_colour_and_copies_its_depth():
    alpha, depth = np.full((4, 6), 0.5, "f2"), noise((4, 6), "f4")
    data = exr_bytes(dict.fromkeys("RGBA", alpha) | {"Z": depth}, owner="Zoe")
    picture = read_picture(data)
    assert picture.premultiplied and pixels_of(rewritten(data, "png")[0]).min() == 65535
    assert picture.warnings == ("restored: R, G, B, A; not restored: Z",)
    file = OpenEXR.File(io.BytesIO(rewritten(data)[0]), separate_channels=True)
    np.testing.assert_array_equal(file.channels()["G"].pixels, alpha, strict=True)
    np.testing.assert_array_equal(file.channels()["Z"].pixels, depth)
    assert file.header()["owner"] == "Zoe"
    assert read_picture(rewritten(data, "png")[0]).metadata.cicp == (1, icc.LINEAR)


def test_exr_windows_follow_an_enlargement():
    plane = noise((4, 6), "f4")
    windows = {"dataWindow": ((2, 1), (7, 4)), "displayWindow": ((0, 0), (9, 9))}
    layers = {
        f"View.{name}.{c}": plane * (name == "Combined")
        for name in ("AO", "Combined")
        for c in "RGB"
    }
    header = {name: tuple(map(np.int32, window)) for name, window in windows.items()}
    data, (warning,) = rewritten(exr_bytes(layers, **header), scale=2)
    header = OpenEXR.File(io.BytesIO(data)).header()
    assert np.ravel([header[name] for name in windows]).tolist() == [4, 2, 15, 9, 0, 0, 19, 19]
    np.testing.assert_array_equal(pixels_of(data)[::2, ::2, 0], plane)
    assert "left out" in warning


def test_raw_is_developed_upright_with_the_cameras_white_balance():
    neutral, light = (0.5, 1, 0.8), 0.18
    cell = 65535 * light * np.array([neutral[:2], neutral[1:]])
    data = dng_bytes(np.tile(cell, (16, 24)).astype("u2"), neutral, orientation=6)
    picture = read_picture(data)
    pixels = picture.frames[0].pixels
    assert (pixels.shape, pixels.dtype) == ((48, 32, 3), np.uint16)
    np.testing.assert_allclose(pixels[20, 16] / 65535, 0.4614, atol=0.005)  # sRGB's 18% grey.
    assert picture.developed and picture.from_camera
    assert Image.open(io.BytesIO(rewritten(data, "jpeg")[0])).getexif()[272] == "Model"


@pytest.mark.parametrize(("stops", "grey"), [((1, 1), 0.6343), ((-1, 1), 0.3318), ((0, 0), 0.4614)])
def test_a_raw_takes_its_baseline_exposure_and_clips_nothing(stops, grey):
    mosaic = np.repeat(65535 * np.array([0.18, 0.8, 0.9, 1]), 16)[:, None].repeat(32, 1)
    data = dng_bytes(mosaic.astype("u2"), more=[(50730, 10, 1, stops)])
    shown = pixels_of(data)[8::16, 16, 1] / 65535
    assert shown[0] == pytest.approx(grey, abs=0.005)
    assert shown[1] < shown[2] < shown[3] == pytest.approx(1, abs=1e-3)


def test_a_raws_brightness_does_not_follow_its_brightest_pixel():
    mosaics = np.full((2, 32, 48), 10000, "u2")
    mosaics[1, :2, :2] = 55000
    dim, lit = (pixels_of(dng_bytes(mosaic))[16:] for mosaic in mosaics)
    np.testing.assert_array_equal(dim, lit)


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
@pytest.mark.parametrize("size", [(88, 56), (40, 30)])
@pytest.mark.parametrize("area", [[], [(50829, 4, 4, (2, 4, 66, 100))]])
def test_a_dng_is_cut_to_its_default_crop(orientation, size, area):
    mosaic = noise((66, 100), "u2")
    crop = [(50719, 5, 2, (6, 1, 4, 1)), (50720, 4, 2, size)]
    wanted = pixels_of(dng_bytes(mosaic, more=area))[4:, 6:][: size[1], : size[0]]
    found = pixels_of(dng_bytes(mosaic, orientation=orientation, more=crop + area))
    np.testing.assert_array_equal(found, np.rot90(wanted, {1: 0, 8: 1, 3: 2, 6: 3}[orientation]))


@pytest.mark.parametrize(
    ("module", "extra"),
    [("rawpy", "raw"), ("OpenEXR", "exr"), ("pillow_heif", "heic"), ("pylibjxl", "jxl")],
)
def test_a_missing_extra_is_named(module, extra, monkeypatch):
    pixels = noise((24, 32), "u2")
    data = {"raw": dng_bytes(pixels), "heic": HEIC}.get(extra)
    data = data or tagged(noise((8, 12, 3)), extra, profile=icc.adobe_rgb())
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RedError, match=rf"^a: .*pip install '\.\[{extra}\]'"):
        read_picture(data, "a")


@pytest.mark.parametrize(
    ("format", "mode"), [("TGA", "RGBA"), ("TGA", "P"), ("PCX", "L"), ("PCX", "1"), ("QOI", "RGBA")]
)
def test_simple_formats_give_the_colours_shown(format, mode):
    image = Image.fromarray(noise((5, 8, 4))[..., : 4 if mode == "RGBA" else 3]).convert(mode)
    (frame,) = read_picture(pillow_bytes(image, format), f"a.{format}").frames
    shown = np.asarray(image.convert("RGBA"))
    assert (np.atleast_3d(frame.pixels) == shown[..., :3]).all()
    np.testing.assert_array_equal(frame.alpha, shown[..., 3] if mode == "RGBA" else None)


def test_a_jpeg_of_twelve_bits_opens_unless_it_is_cut_short():
    samples = np.add.outer(np.arange(32), np.arange(32)).astype("u2") * 60
    data = imagecodecs.jpeg8_encode(samples, 98, bitspersample=12)
    np.testing.assert_allclose(pixels_of(data), samples, atol=8)
    assert read_picture(data).full_scale == 4095
    with pytest.raises(RedError, match="truncated"):
        read_picture(data[:-20])


def huge_headers():
    def side(data, before, after):
        assert before in data
        return data.replace(before, after)

    big, small = struct.pack(">II", 30000, 30000), noise((24, 32, 3))
    dng = dng_bytes(noise((24, 32), "u2"))
    for code, length in ((256, 32), (257, 24)):
        dng = side(dng, *(struct.pack("<HHII", code, 4, 1, n) for n in (length, 20000)))
    # Not the short form, 30 bits for the height, square, and defaults for all the rest.
    jxl = 3 << 1 | 29999 << 3 | 1 << 33 | 3 << 36
    return {
        "heic": side(HEIC, struct.pack(">II", 96, 64), big),
        "avif": side(encode_array(small, "avif"), struct.pack(">II", 32, 24), big),
        "jxl": b"\xff\x0a" + jxl.to_bytes(64, "little"),
        "exr": side(
            encode_array(small, "exr"), struct.pack("<ii", 31, 23), struct.pack("<ii", 2**26, 23)
        ),
        "dng": dng,
        "qoi": b"qoif" + big + b"\3\0",
    }


@pytest.mark.parametrize("format", huge_headers())
def test_too_many_pixels_are_refused_from_the_header(format):
    with pytest.raises(RedError, match="--max-pixels"):
        read_picture(huge_headers()[format])
