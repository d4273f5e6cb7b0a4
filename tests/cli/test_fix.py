"""`red fix`: each picture gets what the right command would give it."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import redcli
from redcli.estimation.reading import Reading
from redcli.restore import advice
from redcli.restore.protection import judge
from tests.support import load, psnr, save, scene

CLEAN = scene(96, 96)
NOISY = redcli.degrade(CLEAN, noise=15)
BLURRED = redcli.degrade(CLEAN, "disk:4", noise=1)


def test_a_good_picture_is_copied_and_a_noisy_one_is_denoised(red):
    save("shoot/good.png", CLEAN)
    save("shoot/noisy.png", NOISY)
    table = red("fix shoot").stdout
    assert np.array_equal(load("shoot/good.fixed.png"), CLEAN)
    assert np.array_equal(load("shoot/noisy.fixed.png"), redcli.denoise(NOISY))
    rows = [" ".join(line.split()) for line in table.splitlines()]
    assert "picture what was wrong what happened" in rows
    assert "good.png nothing wrong left as it is" in rows
    assert rows[-1] == "noisy.png heavy noise removed"


@pytest.mark.parametrize(("quality", "found"), [(95, []), (88, []), (30, ["compression"])])
def test_a_jpeg_is_changed_only_if_its_compression_shows(red, quality, found):
    Image.fromarray(data.astronaut()).reduce(3).save("photo.jpg", quality=quality)
    assert red.result("fix photo.jpg -o out.jpg")["found"] == found
    assert np.array_equal(load("out.jpg"), load("photo.jpg")) == (not found)


def test_a_blurred_picture_is_deblurred_also_before_it_is_enlarged():
    sharp = redcli.fix(BLURRED)
    assert psnr(CLEAN, sharp) > psnr(CLEAN, BLURRED) + 1
    assert np.array_equal(redcli.superres(sharp, 2), redcli.fix(BLURRED, scale=2))


def test_a_noisy_picture_is_denoised_if_its_deblurring_is_doubted(monkeypatch):
    shot, predicted = redcli.degrade(CLEAN, "disk:4", noise=6), judge.predicted_alpha
    assert not np.array_equal(redcli.fix(shot), redcli.denoise(shot))
    monkeypatch.setattr(judge, "predicted_alpha", lambda case: 0 * predicted(case) + 0.5)
    with pytest.warns(UserWarning, match="not sharpened"):
        assert np.array_equal(redcli.fix(shot), redcli.denoise(shot))


def test_only_a_picture_that_is_too_small_is_enlarged():
    assert np.array_equal(redcli.fix(CLEAN, width=90), CLEAN)
    small = CLEAN[:48, :60]
    assert np.array_equal(redcli.fix(small, width=90), redcli.superres(small, width=90))


def test_a_dry_run_says_what_is_wrong_and_writes_only_its_reports(red):
    for name, pixels in {"a": CLEAN, "b": NOISY, "c": BLURRED}.items():
        save(f"shoot/{name}.png", pixels)
    before = set(Path().rglob("*"))
    reports = "--report r.html --report r.md"
    good, noisy, blurred = red.json("fix shoot -o out/ --dry-run", reports)["results"]
    assert set(Path().rglob("*")) - before == {Path("r.html"), Path("r.md")}
    assert good["found"] == [] and good["output"] is None
    assert noisy["found"] == ["noise"] and noisy["noise_level"] == pytest.approx(15, rel=0.3)
    assert blurred["blur_size"] == pytest.approx(8, rel=0.3)
    for report in map(Path, ("r.html", "r.md")):
        assert "1 with noise, 1 with nothing wrong" in report.read_text("utf-8")
        assert "leave out" in report.read_text("utf-8")
    assert Path("r.html").read_text("utf-8").count('alt="The picture"') == 3


def test_a_dry_run_passes_no_gate(red):
    red.refuses("fix clean.png --dry-run --reference clean.png --min-psnr 30", saying=["gate"])


def test_a_blur_that_was_not_mended_is_named_with_the_next_step():
    missed = Reading(0.0, 0.0, 1.0, spread=5)
    said = advice.no_better("deblurring", missed, estimated=True)
    assert "out of focus" in said and "--amount 1" in said and "PSF" not in said
    shaken = Reading(0.0, 1.0, 0.0, spread=15 / 12**0.5, angle=-np.pi / 6)
    assert advice.no_blur_fits(shaken).endswith("--psf motion:15,30")
