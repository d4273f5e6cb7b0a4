import io
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from redcli.errors import RedError
from redcli.files.psf_files import encode_psf, read_psf, read_psf_field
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
    "'10²' is not a number": ("a.txt", "1 10² 1".encode()),
    "complex": ("a.mat", mat_bytes({"a": 1j * np.eye(2)})),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_psf_is_named_with_the_cause(read, cause):
    name, data = REFUSED[cause]
    with pytest.raises(RedError, match=f"{name}: .*{cause}"):
        read(name, data)


MATRIX = np.array([[0, 1, 2], [3, 4, 0]])
MAT_FILES = {
    "plain": mat_bytes({"psf": MATRIX.astype(float)}),
    "small": mat_bytes({"k": MATRIX.astype("u1")}),
    "sparse": mat_bytes({"psf": scipy.sparse.csc_array(MATRIX.astype(float))}),
    "compressed": mat_bytes({"about": {"by": "Zoe"}, "s": "x", "w": MATRIX}, do_compression=True),
    "version 4": mat_bytes({"psf": MATRIX.astype(float)}, format="4"),
}


@pytest.mark.parametrize("kind", MAT_FILES)
def test_a_matlab_file_with_any_byte_wrong_gives_an_array_or_our_error(read, kind):
    data = MAT_FILES[kind]
    np.testing.assert_array_equal(read("a.mat", data), MATRIX)
    for at in range(0 if kind == "version 4" else 124, len(data)):
        for rest in (b"\0" + data[at + 1 :], b"\xff" + data[at + 1 :], b""):
            try:
                assert np.isfinite(read("a.mat", data[:at] + rest)).all()
            except RedError as error:
                assert "a.mat: " in str(error) and str(error).isprintable()


def test_a_matlab_file_is_unpacked_no_further_than_its_matrix(read):
    data = MAT_FILES["plain"]
    packed = zlib.compress(data[128:] + bytes(1 << 22))[:-99] + b"never reached"
    variable = np.uint32([15, len(packed)]).tobytes() + packed
    np.testing.assert_array_equal(read("a.mat", data[:128] + variable), MATRIX)


def test_a_matlab_file_that_leads_back_to_its_start_is_refused(read):
    with pytest.raises(RedError, match="never end"):
        read("a.mat", np.int32([0, -3, 1, 0, 4]).tobytes() + b"psf\0" + bytes(200))


@pytest.mark.parametrize(
    "text",
    [
        "[" * 60_000,
        "{ " * 60_000,
        "\n" * 60_000,
        "[" + "1;" * 60_000 + "]",
        "a " * 2000 + "1 " * 3000,
    ],
    ids=["brackets", "braces", "lines", "rows", "labels"],
)
def test_text_far_beyond_any_psf_is_refused(read, text):
    with pytest.raises(RedError, match="too large for a PSF"):
        read("a.txt", text.encode())


@pytest.mark.parametrize(("side", "pitch", "size"), [(403, 900, 900), (67, 8, 80), (65, 16, 64)])
def test_a_field_of_psfs_too_wide_to_solve_is_refused(tmp_path, side, pitch, size):
    psfs = np.ones((size // pitch + 1,) * 2 + (side, side), "u1")
    np.savez(tmp_path / "a.npz", format=1, psfs=psfs, pitch=pitch, size=(size, size), linear=True)
    with pytest.raises(RedError, match=f"a.npz: holds PSFs of {side}x{side}, over the limit"):
        read_psf_field(tmp_path / "a.npz")


def test_an_archive_has_no_date_and_unpacks_within_bounds(read):
    with zipfile.ZipFile(io.BytesIO(encode_psf(MATRIX, ".npz"))) as archive:
        assert archive.getinfo("psf.npy").date_time == (1980, 1, 1, 0, 0, 0)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("psf.npy", npy_bytes(MATRIX))
    with pytest.raises(RedError, match="not compressed as NumPy"):
        read("a.npz", stream.getvalue())


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "gbk", "shift_jis", "cp949", "cp1251"])
def test_a_title_in_any_encoding_leaves_the_numbers_alone(encoding):
    assert parse_table("Ядро\n0.9\t0.5\t0.9\t0.7".encode(encoding)) == [[0.9, 0.5, 0.9, 0.7]]
