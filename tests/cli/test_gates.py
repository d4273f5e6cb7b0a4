"""Golden pictures against rendered ones, as a CI job checks them."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support import load, psnr, save, scene


@pytest.fixture(autouse=True)
def folders(red):
    for folder in ("golden", "rendered"):
        for name in "ab":
            save(f"{folder}/{name}.png", scene(colour=True))


def by_name(report, key="status"):
    return {result["name"]: result.get(key) for result in report["results"]}


def test_missing_and_extra_pictures_are_rows_and_the_rest_are_scored(red):
    Path("rendered/b.png").rename("rendered/c.png")
    words = "score golden rendered --min-psnr 60 --report junit.xml --report md:summary"
    report = red.json(words, code=2)
    assert by_name(report) == {"a.png": "ok", "b.png": "error", "c.png": "error"}
    assert ElementTree.parse("junit.xml").getroot().get("errors") == "2"
    assert Path("summary").read_text("utf-8").startswith("## red score: not passed")
    report = red.json(words, "--allow-new --exclude B.*")
    assert by_name(report, "new") == {"a.png": None, "c.png": True}
    assert "| new: it has no reference |" in Path("summary").read_text("utf-8")


def test_a_small_patch_fails_unless_it_is_faint_or_masked(red):
    patched, mask = scene(colour=True), np.zeros((64, 64), np.uint8)
    patched[10:16, 20:40], mask[10:16, 20:40] = (255, 0, 0), 255
    save("rendered/a.png", patched)
    save("rendered/b.png", scene(colour=True) ^ 2)
    save("masks/a.tif", mask)
    words = "score golden rendered --max-changed 1% --threshold 2"
    report = red.json(words, code=1)
    assert by_name(report, "changed_pixels") == {"a.png": 120, "b.png": 0}
    assert by_name(report) == {"a.png": "failed", "b.png": "ok"}
    assert by_name(red.json(words, "--mask masks"), "masked_pixels") == {
        "a.png": 120,
        "b.png": None,
    }


def test_opacity_counts(red):
    letter = np.zeros((20, 20, 4), np.uint8)
    save("empty.png", letter)
    letter[5:15, 8:12, 3] = 255
    save("letter.png", letter)
    assert red.result("score empty.png letter.png --min-psnr 60", code=1)["psnr"] == 10
    result = red.result(
        "denoise letter.png --noise 0 --reference empty.png --max-changed 39", code=1
    )
    assert (result["psnr"], result["psnr_input"], result["changed_pixels"]) == (10, 10, 40)


def test_wide_integers_do_not_pass_for_perfect(red):
    np.save("a.npy", scene().astype(np.int64))
    np.save("b.npy", scene().T.astype(np.int64))
    result = red.result("score a.npy b.npy --min-psnr 60", code=1)
    assert result["psnr"] == pytest.approx(psnr(scene(), scene().T))


def test_the_restoring_commands_take_the_same_flags(red):
    save("rendered/c.png", scene(16, 16))
    chosen = "rendered --reference golden --allow-new --exclude b.png --denoiser gaussian"
    report = red.json("denoise", chosen, "-o out --suffix _calm --noise 9 --min-psnr 5")
    assert by_name(report, "new") == {"a.png": None, "c.png": True}
    assert sorted(path.name for path in Path("out").iterdir()) == ["a_calm.png", "c_calm.png"]
    assert load("out/c_calm.png").shape == (16, 16)
    report = red.json("compare", chosen, "--noise 9 --min-psnr 5 --report r.json")
    assert by_name(report, "new") == {"a.png": None, "c.png": True}
    assert "--exclude b.png" in json.loads(Path("r.json").read_text())["winner_command"]
