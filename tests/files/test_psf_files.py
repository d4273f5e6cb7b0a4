import io

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from redcli.errors import RedError
from redcli.files.psf_files import encode_psf, read_psf
from redcli.files.psf_text import parse_table
from tests.files.helpers import noise, npy_bytes, pillow_bytes, png_bytes, tiff_bytes

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
TABLE = [[0, 0.5, 1], [2.25, 3, 0]]


@pytest.fixture
def read(tmp_path):
    def read_as(name, data):
        (tmp_path / name).write_bytes(data)
        return read_psf(tmp_path / name)

    return read_as


def mat_bytes(variables, **options):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "0 .5 1\r2.25   3 0",
        "0, 0.5, 1,\n\n2.25, 3, 0,\n",
        "0 0,5 1\n2,25 3 0",
        "sep=;\n0;0,5;1\n2,25;3;0\n;;",
        '"0","0,5","1"\n"2,25","3","0"',
        "Bead 3, 100 nm\n# 1 2 3\n0\t5e-1\t1 % top\n2.25\t3\t0\nsaved by hand",
        ",0,1,2\n0,0,0.5,1\n1,2.25,3,0",
        '"","V1","V2","V3"\n"1",0,0.5,1\n"2",2.25,3,0',
        "Kernel size 2 3 1\n0 0.5 1\n2.25 3 0\nfrom [1]",
        "top;0;0,5;1;checked\nlow;2,25;3;0;seen",
        "a,b,c\n0,0.5,1\n2.25,3,0",
        ";;;\n;0;0.5;1\n;2.25;3;0",
        "2 3\n0 1/2 1\n2.25 3 0",
        "k = [0 0.5 1; 2.25 3 0];",
        "array([[0. , 0.5, 1. ],\n       [2.25, 3. ,\n 0. ]], dtype=float32)",
        "| 0 | 0.5 | 1 |\n| 2.25 | 3 | 0 |",
    ],
)
def test_tables_as_people_save_them(text):
    assert parse_table(text.encode()) == TABLE


@seeded
@given(
    table=arrays(float, st.tuples(st.integers(1, 5), st.integers(2, 5)), elements=st.floats(-9, 9)),
    style=st.sampled_from([" .", ",.", ";.", "\t.", " ,", ";,", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "# 5 5", "Größe 5 µm"]),
)
def test_any_table_reads_back_however_it_is_saved(table, style, encoding, newline, title):
    separator, mark = style
    rows = [separator.join(f"{value:.17e}".replace(".", mark) for value in row) for row in table]
    assert parse_table(newline.join([title, *rows]).encode(encoding)) == table.tolist()


@seeded
@given(st.binary(max_size=60) | st.text("0123.,;-e \t\n\"'[]#/%a", max_size=40).map(str.encode))
def test_any_text_gives_a_table_or_our_error(data):
    try:
        table = parse_table(data)
    except RedError as error:
        assert str(error).isprintable()
    else:
        assert np.array(table).ndim == 2


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".npy", ".mat", ".tif"])
@settings(seeded, max_examples=15)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(1e-30, 1e3)))
def test_a_saved_psf_reads_back_exactly(tmp_path_factory, suffix, psf):
    path = tmp_path_factory.getbasetemp() / f"psf{suffix}"
    path.write_bytes(encode_psf(psf, suffix))
    np.testing.assert_array_equal(read_psf(path), psf, strict=True)


def test_pictures_and_matlab_files(read):
    psf = np.array(TABLE) * 4
    np.testing.assert_allclose(read("a.png", encode_psf(psf, ".png")) / 65535, psf / 12, atol=1e-5)
    colour = np.dstack([psf.astype(np.uint8)] * 3)
    np.testing.assert_array_equal(read("a.png", pillow_bytes(colour, "PNG")), psf)
    np.testing.assert_array_equal(read("a.mat", mat_bytes({"w": psf, "sigma": 2})), psf)
    np.testing.assert_array_equal(read("a.mat", mat_bytes({"x": psf.T, "PSF": psf})), psf)
    np.testing.assert_array_equal(read("a.mat", mat_bytes({"w": psf}, format="4")), psf)


@pytest.mark.parametrize("suffix", [".tif", ".npy", ".mat", ".fits"])
@pytest.mark.parametrize("shape", [(5, 7, 6), (3, 5, 5), (4, 3, 3)])
def test_a_psf_of_three_axes_is_saved_and_read_exactly(read, suffix, shape):
    psf = np.random.default_rng(0).random(shape)
    np.testing.assert_array_equal(read(f"a{suffix}", encode_psf(psf, suffix)), psf)


REFUSED = {
    "line 1: 'O.5' is not a number": ("a.txt", b"1 O.5 1\n1 2 1"),
    "line 2 has 2 values": ("a.txt", b"1 2 1\n1 2\n1 2 1"),
    "line 2: a value is missing": ("a.csv", b"1,2,1\n1,,1"),
    "decimals or thousands": ("a.txt", b"12\t1,234\n5\t7"),
    "NaN": ("a.txt", b"1 nan 1"),
    "no table": ("a.txt", b""),
    "zeros": ("a.txt", b"0 0"),
    "4 axes .2×5×5×3": ("a.npy", npy_bytes(noise((2, 5, 5, 3)))),
    "the axes QQYX": ("a.tif", tiff_bytes(noise((2, 5, 6, 6)))),
    "several": ("a.mat", mat_bytes({"a": np.eye(2), "b": np.eye(2)})),
    "too large": ("a.png", png_bytes(50000, 50000, 8, 0)),
    "1001": ("a.txt", b"1 " * 1002),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_psf_is_named_with_the_cause(read, cause):
    name, data = REFUSED[cause]
    with pytest.raises(RedError, match=f"{name}: .*{cause}"):
        read(name, data)
