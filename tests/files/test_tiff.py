import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from redcli.files.reading import read_picture
from tests.files.helpers import noise, pillow_bytes, pixels_of, rewritten, tiff_bytes


def opened(data):
    return tifffile.TiffFile(io.BytesIO(data))


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd", "lzma"])
@pytest.mark.parametrize("layout", [{}, {"tile": (16, 16)}, {"byteorder": ">", "bigtiff": True}])
def test_compressions_and_layouts_read_alike(compression, layout):
    colour = noise((20, 35, 3), "uint16")
    data = tiff_bytes(colour, compression=compression, **layout)
    np.testing.assert_array_equal(pixels_of(data), colour, strict=True)


@pytest.mark.parametrize(
    ("shape", "options", "count"),
    [
        ((3, 8, 9), {"photometric": "rgb", "planarconfig": "separate"}, 1),
        ((3, 8, 9), {"photometric": "minisblack"}, 3),
        ((8, 9, 7), {"photometric": "minisblack", "planarconfig": "contig"}, 7),
        ((8, 9, 4), {"photometric": "rgb", "extrasamples": ["unspecified"]}, 4),
        ((8, 9, 5), {"metadata": {"axes": "YXC"}}, 5),
        ((8, 9, 3), {"photometric": "rgb", "metadata": {"axes": "YXC"}}, 1),
        ((8, 9, 1), {}, 1),
        ((1, 8, 9), {}, 1),
        ((2, 5, 8, 9), {}, 10),
        ((2, 8, 9, 3), {"photometric": "rgb", "metadata": None}, 2),
        ((5, 16, 16), {"volumetric": True, "tile": (1, 16, 16), "photometric": "minisblack"}, 5),
    ],
)
def test_arrays_come_back_in_their_shape(shape, options, count):
    array = noise(shape, "int16")
    data = tiff_bytes(array, **options)
    assert len(read_picture(data).frames) == count
    np.testing.assert_array_equal(opened(rewritten(data)[0]).asarray(), array, strict=True)


def test_pages_may_differ_in_size_depth_and_resolution():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as writer:
        writer.write(np.full((8, 8), 255, np.uint8), metadata=None, resolution=(100, 100))
        writer.write(np.full((4, 4), 9, np.uint16), metadata=None, resolution=(50, 50))
    pages = list(opened(rewritten(stream.getvalue(), scale=2)[0]).pages)
    assert [(page.shape, page.asarray()[0, 0], page.resolution) for page in pages] == [
        ((16, 16), 65535, (200, 200)),
        ((8, 8), 9, (100, 100)),
    ]


def test_twelve_bits_become_sixteen_at_the_same_share():
    data = tiff_bytes(np.array([[0, 1365, 4095, 0]], np.uint16), bitspersample=12)
    assert read_picture(data).full_scale == 4095
    assert pixels_of(rewritten(data)[0]).tolist() == [[0, 21845, 65535, 0]]


def test_white_is_zero_is_not_a_negative():
    data = tiff_bytes(np.array([[0, 200]], np.uint8), photometric="miniswhite")
    assert pixels_of(rewritten(data)[0]).tolist() == [[255, 55]]


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("1", "group4"), ("P", "tiff_lzw"), ("YCbCr", "jpeg"), ("YCbCr", "raw"), ("LAB", "raw")],
)
def test_other_colour_spaces_read_as_shown(mode, compression):
    shown = Image.new("RGB", (16, 16), "white" if mode == "1" else (204, 102, 51))
    pixels = pixels_of(pillow_bytes(shown.convert(mode), "TIFF", compression=compression))
    assert pixels.dtype == np.uint8
    np.testing.assert_allclose(
        np.atleast_3d(pixels)[8, 8] + [0, 0, 0], shown.getpixel((8, 8)), 0, 3
    )


def test_premultiplied_alpha_is_undone():
    data = tiff_bytes(np.array([[[10, 20, 51, 51]]], np.uint8), extrasamples=["assocalpha"])
    (frame,) = read_picture(rewritten(data)[0]).frames
    assert (frame.pixels.tolist(), frame.alpha.tolist()) == ([[[50, 100, 255]]], [[51]])


def test_imagej_keeps_axes_and_pixel_size():
    array = noise((2, 3, 2, 8, 9), "uint16")
    notes = {"axes": "TZCYX", "unit": "um", "spacing": 0.5, "Info": "Zoë", "Labels": ["a"] * 12}
    data = tiff_bytes(array, imagej=True, resolution=(4, 4), metadata=notes, byteorder=">")
    result = opened(rewritten(data.replace(b"unit=um", b"unit=\xb5m"), scale=2)[0])
    assert result.series[0].axes == "TZCYX"
    assert result.pages[0].resolution == (8, 8)
    kept = result.imagej_metadata
    assert (kept["unit"], kept["spacing"], kept["Info"]) == ("\\u00B5m", 0.5, "Zoë")
    np.testing.assert_array_equal(result.asarray()[..., ::2, ::2], array)


def test_an_imagej_look_up_table_leaves_measurements_alone():
    green = np.outer([0, 1, 0], np.arange(256) * 256).astype(np.uint16)
    array = noise((8, 9))
    result = opened(rewritten(tiff_bytes(array, imagej=True, colormap=green))[0])
    np.testing.assert_array_equal(result.asarray(), array)
    np.testing.assert_array_equal(result.pages[0].colormap, green)


def test_ome_keeps_series_axes_and_pixel_size():
    arrays, stream = [noise((2, 3, 8, 9), "uint16"), noise((6, 7, 3), "uint16")], io.BytesIO()
    notes = {"axes": "CZYX", "PhysicalSizeX": 0.5, "Channel": {"Name": ["DAPI", "α-tubulin"]}}
    with tifffile.TiffWriter(stream, ome=True) as writer:
        writer.write(arrays[0], metadata=notes, photometric="minisblack")
        writer.write(arrays[1], photometric="rgb")
    data, warnings = rewritten(stream.getvalue(), scale=2, depth="float")
    result = opened(data)
    assert [(each.kind, each.axes) for each in result.series] == [("ome", "CZYX"), ("ome", "YXS")]
    assert 'PhysicalSizeX="0.25"' in result.ome_metadata and "α-tubulin" in result.ome_metadata
    np.testing.assert_allclose(result.asarray()[..., ::2, ::2] * 65535, arrays[0], atol=0.01)
    assert warnings == []


def test_one_file_of_an_ome_set_gives_its_own_pages():
    xml = opened(tiff_bytes(noise((5, 8, 9)), ome=True, metadata={"axes": "ZYX"})).ome_metadata
    picture = read_picture(tiff_bytes(noise((2, 8, 9)), description=xml, metadata=None))
    assert len(picture.frames) == 2
    assert "OME" in picture.warnings[0]


def test_a_pyramid_gives_its_full_size_level():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, ome=True) as writer:
        writer.write(noise((16, 16)), subifds=1)
        writer.write(noise((8, 8)), subfiletype=1)
    assert pixels_of(rewritten(stream.getvalue())[0]).shape == (16, 16)
    assert "reduced" in read_picture(stream.getvalue()).warnings[0]


def test_geotiff_stays_on_the_same_ground():
    tags = [(33550, 12, 3, (30.0, 30.0, 0.0)), (33922, 12, 6, (1, 1, 0, 500, 600, 0))]
    data = tiff_bytes(noise((8, 9)), extratags=tags, description="Plot 7", metadata=None)
    page = opened(rewritten(data, scale=3)[0]).pages[0]
    assert page.tags[33550].value == (10, 10, 0)
    assert page.tags[33922].value == (3, 3, 0, 500, 600, 0)
    assert page.description == "Plot 7"
