"""Missing data, coordinates and the planes that describe a picture, in GeoTIFF, OME and FITS."""

import gzip
import io

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS, DistortionLookupTable

from redcli.errors import RedError
from redcli.files import holes
from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_picture
from tests.files.helpers import noise, pixels_of, rewritten, tiff_bytes

HOLE = np.zeros((8, 12), bool)
HOLE[2:5, 3:7] = True


def with_nodata(dtype, value, text):
    heights = np.where(HOLE, value, 100).astype(dtype)
    return tiff_bytes(heights, extratags=[(42113, 2, 0, text)])


def fits_bytes(*units):
    stream = io.BytesIO()
    fits.HDUList(list(units)).writeto(stream)
    return stream.getvalue()


def restored_to(level, data, scale=1, **options):
    """The file for a restoration that gave `level` everywhere, in the hole too."""
    picture = read_picture(data)
    shape = (8 * scale, 12 * scale, *picture.frames[0].pixels.shape[2:])
    encoding = Encoding(**{"format": picture.format, **options})
    return encode_picture([Frame(np.full(shape, float(level)))], picture, encoding, scale)


def tags_of(data):
    return tifffile.TiffFile(io.BytesIO(data)).pages.first.tags


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize(
    ("dtype", "value", "text"),
    [
        ("f4", -9999, "-9999"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f4", np.nan, "nan"),
        ("i2", -32768, "-32768"),
        ("u1", 0, "0"),
    ],
)
def test_nodata_is_left_out_and_written_back(dtype, value, text, scale):
    data = with_nodata(dtype, value, text)
    assert (holes.filled(read_picture(data).frames[0]) == 100).all()
    data, warnings = restored_to(90, data, scale)
    hole = HOLE.repeat(scale, 0).repeat(scale, 1)
    np.testing.assert_array_equal(pixels_of(data), np.where(hole, value, 90).astype(dtype))
    np.testing.assert_array_equal(read_picture(data).frames[0].missing, hole)
    assert warnings == []


def test_a_real_pixel_is_never_clipped_into_a_hole():
    data, _ = restored_to(-3, with_nodata("u1", 0, "0"))
    np.testing.assert_array_equal(pixels_of(data), ~HOLE)


@pytest.mark.parametrize("options", [{"depth": "float"}, {"depth": "8"}, {"format": "fits"}])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_holes_survive_a_change_of_type(dtype, options):
    data, _ = restored_to(90, with_nodata(dtype, -9999, "-9999"), **options)
    (frame,) = read_picture(data).frames
    np.testing.assert_array_equal(
        np.isnan(frame.pixels) if frame.missing is None else frame.missing, HOLE
    )


def test_a_format_that_cannot_mark_holes_says_so():
    assert "missing data" in rewritten(with_nodata("u1", 0, "0"), "png")[1][0]


@pytest.mark.parametrize("scale", [1, 2])
def test_an_internal_mask_is_missing_data_and_is_written_back(scale):
    stream, colour = io.BytesIO(), noise((8, 12, 3))
    with tifffile.TiffWriter(stream) as tiff:
        tiff.write(colour, metadata=None)
        tiff.write(~HOLE, subfiletype=4, photometric="mask", metadata=None)
    assert read_picture(stream.getvalue()).warnings == ()
    data, warnings = restored_to(90, stream.getvalue(), scale)
    page, mask = tifffile.TiffFile(io.BytesIO(data)).pages
    assert mask.is_mask and warnings == []
    np.testing.assert_array_equal(mask.asarray()[::scale, ::scale], ~HOLE)
    np.testing.assert_array_equal(
        page.asarray()[::scale, ::scale], np.where(HOLE[..., None], colour, 90)
    )


@pytest.mark.parametrize(("raster_type", "centre"), [(1, 0.5), (2, 0.0)])
def test_a_geotiff_stays_on_its_ground(raster_type, centre):
    matrix = (30, 2, 0, 5000, 1, -30, 0, 9000, 0, 0, 0, 0, 0, 0, 0, 1)
    tags = [
        (33550, 12, 3, (30, 30, 0)),
        (33922, 12, 6, (2, 0, 0, 5000, 9000, 0)),
        (34264, 12, 16, matrix),
        (34735, 3, 8, (1, 1, 0, 1, 1025, 0, 1, raster_type)),
    ]

    def ground(data, col, row):
        found, place = tags_of(data), np.array([col, row]) + centre
        tie, step = found[33922].value, found[33550].value
        by_matrix = np.reshape(found[34264].value, (4, 4)) @ [*place, 0, 1]
        return [*(tie[3:5] + (place - tie[:2]) * step[:2] * [1, -1]), *by_matrix]

    data = tiff_bytes(noise((8, 12)), extratags=tags)
    np.testing.assert_allclose(ground(rewritten(data, scale=3)[0], 13, 7), ground(data, 4, 2))
    data, (warning,) = rewritten(tiff_bytes(noise((8, 12)), extratags=[*tags, (274, 3, 1, 6)]))
    assert "map coordinates" in warning and 33922 not in tags_of(data)


def test_a_satellites_camera_model_follows_an_enlargement():
    model = [-1, -1, 4, 6, 40, 15, 0, 4, 6, *range(83)]
    data, _ = rewritten(tiff_bytes(noise((8, 12)), extratags=[(50844, 12, 92, model)]), scale=3)
    assert list(tags_of(data)[50844].value) == [-1, -1, 13, 19, 40, 15, 0, 12, 18, *range(83)]


def test_ome_regions_follow_an_enlargement_or_are_dropped():
    def enlarged(shapes):
        xml = tags_of(tiff_bytes(noise((8, 12)), ome=True))[270].value
        xml = xml.replace("</OME>", f'<ROI ID="ROI:0"><Union>{shapes}</Union></ROI></OME>')
        data, warnings = rewritten(
            tiff_bytes(noise((8, 12)), description=xml, metadata=None), scale=2
        )
        return tags_of(data)[270].value, warnings

    xml, warnings = enlarged('<Rectangle X="3" Width="1.5" TheZ="1"/><Polygon Points="1,2 3,4e0"/>')
    assert '<Rectangle X="6" Width="3" TheZ="1"/><Polygon Points="2,4 6,8"/>' in xml
    assert warnings == []
    xml, (warning,) = enlarged('<Mask X="3"/>')
    assert "ROI" not in xml and "regions" in warning


def test_only_science_planes_are_restored():
    names = ["ERR", "DATA", "STAT", "IVAR", "RMS", "FLUX_ERR", "WCSDVARR", "D2IMARR", "CONTINUUM"]
    plane = noise((8, 12), "f4")
    picture = read_picture(
        fits_bytes(fits.PrimaryHDU(), *(fits.ImageHDU(plane, name=n) for n in names))
    )
    data, _ = encode_picture([Frame(0 * plane)] * 2, picture, Encoding("fits"))
    units = fits.open(io.BytesIO(data))
    assert [n for n in names if not np.array_equal(units[n].data, plane)] == ["DATA", "CONTINUUM"]
    assert picture.warnings[0].startswith(
        "restored: DATA, CONTINUUM; copied as they are: ERR, STAT"
    )


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("dtype", ["i2", "u2", "u1", "i4"])
def test_an_integer_fits_stays_integer_with_its_blank(dtype, kind):
    least, blank = np.iinfo(dtype).min, -32768 if dtype == "u2" else np.iinfo(dtype).min
    unit = kind(np.where(HOLE, least, 100).astype(dtype))
    unit.header["BLANK"] = blank
    data, _ = restored_to(90, fits_bytes(fits.PrimaryHDU(), unit))
    result = fits.open(io.BytesIO(data), do_not_scale_image_data=True)[1]
    assert (result.header["BITPIX"], result.header["BLANK"]) == (8 * int(dtype[1]), blank)
    np.testing.assert_array_equal(result.data == blank, HOLE)
    assert pixels_of(data)[0, 0] == 90


def test_the_blanks_of_a_scaled_fits_become_nan():
    unit = fits.PrimaryHDU(np.where(HOLE, -32768, 100).astype("i2"))
    unit.header.update(BLANK=-32768, BSCALE=0.5, BZERO=7)
    data, _ = restored_to(90, fits_bytes(unit))
    np.testing.assert_array_equal(fits.getdata(io.BytesIO(data)), np.where(HOLE, np.nan, 90))


def test_a_zipped_fits_opens_within_the_limits():
    plane = noise((80, 120), "u2")
    data = gzip.compress(fits_bytes(fits.PrimaryHDU(plane), fits.ImageHDU(plane, name="DQ")))
    np.testing.assert_array_equal(fits.getdata(io.BytesIO(rewritten(data)[0]), "DQ"), plane)
    np.testing.assert_array_equal(pixels_of(data), plane)
    with pytest.raises(RedError, match="--max-pixels"):
        read_picture(data[:3000], max_pixels=9000)
    with pytest.raises(RedError, match="truncated"):
        read_picture(data[:3000])


@pytest.mark.parametrize("end", [6000, 8700])
def test_a_fits_cut_short_in_an_extension_is_refused(end):
    plane = noise((8, 12), "f4")
    with pytest.raises(RedError, match="truncated"):
        read_picture(fits_bytes(fits.PrimaryHDU(plane), fits.ImageHDU(plane, name="ERR"))[:end])


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_a_plate_solution_follows_an_enlargement():
    header = fits.Header({f"AMD{axis}{n}": 67.2 * (n == 1) for axis in "XY" for n in range(1, 21)})
    header.update({f"PPO{n}": 177500.0 * (n % 3 == 0) for n in range(1, 7)})
    header.update(PLTRAH=10, PLTRAM=0, PLTRAS=0.0, PLTDECSN="+", PLTDECD=2, PLTDECM=0, PLTDECS=0.0)
    header.update(XPIXELSZ=25.28, YPIXELSZ=25.28, CNPIX1=7000, CNPIX2=6000)
    data = fits_bytes(fits.PrimaryHDU(noise((8, 12), "f4"), header))
    before, after = (
        WCS(fits.getheader(io.BytesIO(d))) for d in (data, rewritten(data, scale=3)[0])
    )
    np.testing.assert_allclose(
        after.all_pix2world([[13, 7]], 0), before.all_pix2world([[4, 2]], 0), atol=1e-8, rtol=0
    )


def test_distortion_tables_are_no_longer_referred_to_after_an_enlargement():
    sky = WCS(naxis=2)
    sky.wcs.ctype = ["RA---TAN", "DEC--TAN"]
    sky.cpdis1 = sky.cpdis2 = DistortionLookupTable(noise((4, 4), "f4"), (0, 0), (0, 0), (3, 3))
    units = sky.to_fits()
    units[0].data = noise((8, 12), "f4")
    for scale in (1, 2):
        data, warnings = rewritten(fits_bytes(*units), scale=scale)
        result = fits.open(io.BytesIO(data))
        assert WCS(result[0].header, result).has_distortion == (scale == 1)
        assert any("distortion" in each for each in warnings) == (scale == 2)
