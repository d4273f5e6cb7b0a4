import csv
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from tests.support import load, save, scene

DAMAGE = "--psf box:5 --noise 2 --seed 4"


def test_a_cell_is_what_deblur_gives_and_the_winner_runs(red):
    report = red.json("compare clean.png -o runs --denoiser median,unet --solver fp,admm", DAMAGE)
    cells = {(r["denoiser"], r["solver"]): r for r in report["results"]}
    assert len(report["results"]) == len(cells) == 4
    red("deblur clean.png -o alone.png --simulate --denoiser median --solver admm", DAMAGE)
    assert Path(cells["median", "admm"]["output"]).read_bytes() == Path("alone.png").read_bytes()
    again = red.result(*shlex.split(report["winner_command"])[1:])
    assert again["psnr"] == report["ranking"][0]["psnr"] == max(c["psnr"] for c in cells.values())
    for name in ("contact-sheet", "psnr-by-calls", "psnr-by-time", "input"):
        assert load(f"runs/clean/{name}.png").std() > 0


def test_with_no_lists_there_are_baselines_and_every_format(red):
    reports = [f"--report r.{suffix}" for suffix in ("csv", "md", "xml", "html")]
    shown = red("compare clean.png --scale 2 --noise 1", *reports).stdout
    assert shown.splitlines()[-1].startswith("red superres clean.png")
    with open("r.csv", encoding="utf-8-sig") as saved:
        solvers = [row["solver"] for row in csv.DictReader(saved)]
    assert {"input", "wiener", "rl", "tv", "bicubic", "fp"} <= set(solvers)
    assert len(ElementTree.parse("r.xml").findall(".//testcase")) == len(solvers)
    assert all("unet fp" in Path(name).read_text("utf-8") for name in ("r.md", "r.html"))


def test_a_failing_pair_is_a_row(red):
    Path("bad.py").write_text("def f(image, sigma):\n    raise ValueError('no')\n")
    bad, good = red.json("compare clean.png --denoiser bad.py:f,tv", DAMAGE, code=2)["results"]
    assert (bad["status"], good["status"]) == ("error", "ok")
    assert "ValueError: no" in bad["message"]


def test_a_sweep_of_pictures_that_are_already_degraded(red):
    red("degrade clean.png -o seen.png", DAMAGE)
    words = "compare seen.png --reference clean.png --psf box:5 --denoiser tv --lambda 0.01,0.1"
    results = red.json(words, "--sigma-f 2,5")["results"]
    told = [(*r["resolved"]["lambda"], *r["resolved"]["sigma_f"]) for r in results]
    np.testing.assert_allclose(told, [(0.01, 2), (0.01, 5), (0.1, 2), (0.1, 5)])


def test_two_pictures_and_no_degradation_point_to_score(red):
    red.refuses("compare clean.png other.png", saying=["red score"])


def test_score_agrees_with_scikit_image(red):
    clean = scene(colour=True)
    other = np.roll(clean, 1, 0)
    save("golden/a.png", clean)
    save("rendered/a.tif", other.astype(np.uint16) * 257)
    result = red.result("score golden rendered -o diff")
    assert result["psnr"] == pytest.approx(peak_signal_noise_ratio(clean, other))
    assert result["ssim"] == pytest.approx(
        structural_similarity(clean, other, channel_axis=2), abs=1e-5
    )
    assert load(result["output"]).any()
    red("score golden rendered --min-psnr 99", code=1)


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        ("golden rendered", ["rendered/b.png", "missing"]),
        ("golden/a.png rendered/a.png --mask golden/b.png", ["b.png", "21x21", "20x20"]),
        ("golden golden --report md:", ["md:", "no path"]),
        ("golden/a.png golden/b.png", ["a.png", "b.png"]),
        ("golden empty", ["empty", "no pictures"]),
        ("golden golden --min-ssim high", ["not a number"]),
        ("golden golden --max-drop 1", ["--baseline"]),
        ("golden/a.png rendered/a.png -o golden/a.png", ["over the input"]),
    ],
)
def test_no_gate_passes_by_accident(red, words, saying):
    for name, side in (("golden/a", 20), ("golden/b", 21), ("rendered/a", 20)):
        save(f"{name}.png", scene(side, side))
    Path("empty").mkdir()
    red.refuses("score", words, saying=saying)


def test_the_table_says_what_each_row_is_and_always_has_the_input(red):
    save("other.png", scene(32, 32))
    line = "compare clean.png other.png --psf box:3 --noise 2 --denoiser tv --solver fp,tv"
    table = red(line, "--preset fast --report a.json").stdout
    for words in ("RED by fp, denoiser tv", "classical: total variation", "not restored"):
        assert table.count(words) == 3
    ranking = json.loads(Path("a.json").read_text())["ranking"]
    assert {row["label"] for row in ranking} == {"tv fp", "tv"}
