import os
from pathlib import Path

import pytest

from redcli.errors import RedError
from redcli.files.finding import Partners
from redcli.files.pairing import plan_scores
from redcli.files.planning import find_pictures, plan_tasks
from redcli.files.selection import Selection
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
    assert [task.reference for task in tasks] == [None, Path("ref/sub/a.tif")]
    assert "in/b.png: has no reference" in tasks[0].fault
    assert [relative for _, relative in find_pictures(["in"])] == [Path("b.png"), Path("sub/a.jpg")]


def pairs(*paths, **options):
    return {
        task.relative.as_posix(): "fault"
        if task.fault
        else "new"
        if task.new
        else task.reference.as_posix()
        for task in plan_scores(*paths, **options)
    }


def test_a_picture_without_one_partner_is_a_fault_of_its_own():
    make("gold/a.png", "gold/gone.png", "gold/two.png", "gold/two.jpg", "gold/b.deblurred.png")
    make("new/a.tif", "new/extra.png", "new/two.tif", "gold/a.degraded.png", "new/diff/a.png")
    faults = dict.fromkeys(["b.deblurred.png", "extra.png", "gone.png", "two.tif"], "fault")
    assert pairs("gold", "new", "new/diff") == {"a.tif": "gold/a.png", **faults}
    allowing = pairs("gold", "new", "new/diff", allow_new=True)
    assert allowing == {"a.tif": "gold/a.png", **faults, "extra.png": "new"}


def test_a_first_run_may_have_no_references_but_needs_their_folder():
    make("gold/.gitkeep", "new/a.png")
    assert pairs("gold", "new", allow_new=True) == {"a.png": "new"}
    assert pairs("gold/a.png", "new/a.png", allow_new=True) == {"a.png": "new"}
    for paths in (("glod", "new"), ("glod/a.png", "new/a.png"), ("new", "gold")):
        with pytest.raises(RedError):
            pairs(*paths, allow_new=True)


@pytest.mark.parametrize(
    ("include", "exclude", "taken"),
    [
        (["*.PNG"], [], "a.png s[1].png thumbs/c.png"),
        (["*.jpg", "A.*"], [], "B.JPG a.png thumbs/deep/d.jpg"),
        ([], ["thumbs"], "B.JPG a.png s[1].png"),
        (["./Thumbs/"], ["*/deep/*"], "thumbs/c.png"),
        (["**/[ad].*"], [], "a.png thumbs/deep/d.jpg"),
        (["s[1].png"], [], "s[1].png"),
    ],
)
def test_globs_choose_by_relative_path_in_any_case(include, exclude, taken):
    names = ["a.png", "B.JPG", "s[1].png", "thumbs/c.png", "thumbs/deep/d.jpg"]
    make(*(f"{folder}/{name}" for folder in ("in", "gold") for name in names), "named.tif")
    selection = Selection(include, exclude)
    found = outputs(["in", "named.tif"], "out", selection=selection)
    assert {name for name, _ in found} == {f"out/{n}" for n in (*taken.split(), "named.tif")}
    assert pairs("gold", "in", selection=selection) == {n: f"gold/{n}" for n in taken.split()}


def test_globs_that_leave_nothing_are_refused():
    make("in/a.png", "gold/a.png")
    for plan, words in ((outputs, [["in"]]), (pairs, ["gold", "in"])):
        with pytest.raises(RedError, match="leave no pictures"):
            plan(*words, selection=Selection(["*.tif"]))


def test_a_suffix_goes_before_the_extension_and_its_outputs_are_not_inputs():
    make("in/a.png", "in/b.ome.tif", "in/a.deblurred-1.png")
    beside = ["in/a.deblurred-2.png", "in/b.deblurred-2.ome.tif"]
    assert [name for name, _ in outputs(["in"], suffix="-2")] == beside
    assert [name for name, _ in outputs(["in"], "in", suffix="-2")] == [
        "in/a-2.png",
        "in/b-2.ome.tif",
    ]
    assert outputs(["in/a.png"], "b.tif", suffix="-2") == [("b-2.tif", "tiff")]
    make("gold/a.png")
    assert pairs("gold", "in/a.deblurred-1.png") == {"a.deblurred-1.png": "gold/a.png"}


@pytest.mark.parametrize("output", ["a.heic.deblurred.png", "a.heic.png", "a.DNG.upscaled_2.tif"])
@pytest.mark.parametrize("partner", ["a.png", "a.heic"])
def test_an_output_that_keeps_its_inputs_extension_finds_its_partner(output, partner):
    assert Partners(Path(), [Path(partner), Path("b.png")]).of(Path(output)) == Path(partner)


def test_a_phones_two_files_keep_their_own_partners():
    partners = Partners(Path(), [Path("a.heic"), Path("a.jpg")])
    assert partners.of(Path("a.heic.deblurred.png")) == Path("a.heic")
    assert partners.of(Path("a.deblurred.png")) == Path("a.jpg")
    earlier = Partners(Path(), [Path("a.heic.png"), Path("a.png")])
    assert earlier.of(Path("a.heic")) == Path("a.heic.png")
