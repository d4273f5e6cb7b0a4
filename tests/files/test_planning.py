import os
from pathlib import Path

import pytest

from redcli.errors import RedError
from redcli.files.planning import find_pictures, pair_pictures, plan_tasks
from tests.files.helpers import noise, pillow_bytes


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names, data=b"?"):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def outputs(inputs, output=None, **options):
    tasks = plan_tasks(inputs, output, "deblurred", **options)
    return [(task.destination and task.destination.as_posix(), task.format) for task in tasks]


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.jpg", {"format": "JPEG"}, ("a.deblurred.png", "png")),
        ("a.TIFF", {"format": "TIFF"}, ("a.deblurred.TIFF", "tiff")),
        ("a.ome.tif", {"format": "TIFF"}, ("a.deblurred.ome.tif", "tiff")),
        ("a.png", {"format": "JPEG"}, ("a.deblurred.png", "png")),
        ("a.webp", {"format": "WEBP"}, ("a.deblurred.png", "png")),
        ("a.webp", {"format": "WEBP", "lossless": True}, ("a.deblurred.webp", "webp")),
        ("scan.001", {"format": "TIFF"}, ("scan.001.deblurred.tif", "tiff")),
    ],
)
def test_outputs_go_beside_inputs_and_a_second_run_passes_over_them(name, content, expected):
    data = pillow_bytes(noise((4, 4, 3)), **content)
    make(name, data=data)
    assert outputs([name]) == [expected]
    make(expected[0], data=data)
    assert outputs(["."]) == [expected]


def test_a_folder_keeps_names_formats_and_subfolders():
    make("in/a.JPG", "in/sub/b.tif", "in/notes.txt", "in/.c.png", "in/.git/d.png", "in/out/a.JPG")
    make("in/psf.png", "in/a.upscaled.png")
    os.symlink("..", "in/sub/up")
    found = outputs(["in"], "in/out", protected=[Path("in/psf.png")])
    assert found == [("in/out/a.JPG", "jpeg"), ("in/out/sub/b.tif", "tiff")]


def test_one_file_and_streams():
    assert outputs(["a.png"], "b.tif") == [("b.tif", "tiff")]
    assert outputs(["a.png"], "out/", format="jpg") == [("out/a.jpg", "jpeg")]
    assert outputs(["a.png"], "-") == outputs(["-"]) == [(None, None)]
    assert outputs(["a.png", "./a.png"], "b.png") == [("b.png", "png")]


@pytest.mark.parametrize("options", [{}, {"output": "out"}, {"output": "out", "format": "png"}])
def test_a_raw_file_beside_its_jpeg_does_not_stop_the_batch(options):
    make("in/a.CR2", "in/a.HEIC", "in/a.JPG")
    assert len(outputs(["in"], **options)) == 3


def test_a_folder_of_degraded_pictures_can_be_restored():
    make("in/a.degraded.png", "in/a.degraded.deblurred.png")
    assert outputs(["in"]) == [("in/a.degraded.deblurred.png", "png")]


@pytest.mark.parametrize(
    ("inputs", "output", "options", "cause"),
    [
        (["in"], None, {}, "share the output"),
        (["in/a.png", "ref/a.png"], "out", {}, "share the output"),
        (["in"], "in", {}, "written over"),
        (["in/a.png"], "soft.png", {}, "written over"),
        (["in/a.png"], "hard.png", {}, "written over"),
        (["in/a.png"], "ref/", {"reference": "ref"}, "written over"),
        (["in/a.png"], "ref/a.png", {"protected": [Path("ref/a.png")]}, "written over"),
        (["in"], "-", {}, "one picture"),
        (["in"], "out.png", {}, "folder"),
        (["in/a.png"], "b.heic", {}, "cannot write"),
        (["in/a.png"], "b.png", {"format": "tiff"}, "contradicts"),
        (["empty"], None, {}, "no pictures"),
    ],
)
def test_refused_before_work_starts(inputs, output, options, cause):
    make("in/a.png", "in/a.jpg", "ref/a.png", "empty/notes.txt")
    os.symlink("in/a.png", "soft.png")
    os.link("in/a.png", "hard.png")
    with pytest.raises(RedError, match=cause):
        outputs(inputs, output, **options)


def test_references_pair_whatever_the_extension():
    make("in/sub/a.jpg", "in/b.png", "ref/sub/a.tif", "ref/a.png")
    tasks = plan_tasks(["in"], "out", "deblurred", reference="ref")
    assert [task.reference for task in tasks] == [Path("ref/b.png"), Path("ref/sub/a.tif")]
    assert [relative for _, relative in find_pictures(["in"])] == [Path("b.png"), Path("sub/a.jpg")]


def test_pairs_need_a_partner_on_both_sides():
    make("gold/a.png", "new/a.tif")
    assert pair_pictures("gold", "new") == [(Path("gold/a.png"), Path("new/a.tif"), Path("a.tif"))]
    make("gold/b.png")
    with pytest.raises(RedError, match=r"b\.png: has no picture"):
        pair_pictures("gold", "new")
    with pytest.raises(RedError, match=r"b\.png: has no reference"):
        pair_pictures("new", "gold")
