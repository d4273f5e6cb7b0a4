"""The second promise: what users stored with a release still opens whole.

Each folder holds what the release of that commit wrote. Its files are never made again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import redcli
from redcli.files.psf_files import read_psf_field
from redcli.operators.psf import from_spec
from redcli.restore.blurs import blur_from
from tests.support import load, psnr, save, scene

HERE = Path(__file__).parent
FIRST, LATER = HERE / "cd32c73", HERE / "4475e9b"
CLEAN, BLURRED = load(FIRST / "clean.png"), load(FIRST / "blurred.png")


@pytest.mark.parametrize("path", sorted(HERE.glob("*/psf.*")), ids=lambda path: path.name)
def test_a_saved_psf(path):
    if path.suffix == ".fits":
        pytest.importorskip("astropy")
    np.testing.assert_allclose(blur_from(path).kernel, from_spec("motion:5,30"), atol=1e-5)


@pytest.mark.parametrize("release", [FIRST, LATER], ids=lambda path: path.name)
def test_a_report_is_still_a_baseline(red, release):
    save("clean.png", CLEAN)
    save("blurred.png", BLURRED)
    shutil.copy(release / "report.json", "report.json")
    run = "deblur blurred.png -o out.png --psf motion:5,30 --reference clean.png"
    red(run, "--solver wiener --baseline report.json --max-drop 0.01")
    assert red.result(run, "--solver bicubic --baseline report.json", code=1)["status"] == "failed"


def test_a_trained_network_computes_what_it_did():
    network, noisy = str(FIRST / "tiny.onnx"), (BLURRED / 255)[:24, :24].astype(np.float32)
    calm = redcli.denoise(noisy, 10, denoiser=network, preset="fast")  # One call, with no flips.
    np.testing.assert_allclose(calm, np.load(FIRST / "tiny-denoised.npy"), atol=1e-5)
    sharp = redcli.deblur(BLURRED, "motion:5,30", denoiser=network)
    assert psnr(CLEAN, sharp) > psnr(CLEAN, BLURRED) + 1


def test_so_does_one_that_was_trained_only_to_denoise_in_colour():
    noisy = np.dstack([BLURRED[row : row + 24, :24] for row in range(3)]) / np.float32(255)
    calm = redcli.denoise(noisy, 10, denoiser=str(LATER / "tiny.onnx"), preset="fast")
    np.testing.assert_allclose(calm, np.load(LATER / "tiny-denoised.npy"), atol=1e-5)


def test_a_checkpoint_resumes(red):
    torch = pytest.importorskip("torch")
    save("pictures/one.png", scene(96, 96))
    shutil.copy(FIRST / "tiny.checkpoint", "tiny.checkpoint")
    minutes = torch.load("tiny.checkpoint")["seconds"] / 60 + 0.005
    lines = red(f"train pictures -o tiny.onnx --minutes {minutes}").stdout.splitlines()
    first, last = (int(line.split()[2]) for line in lines if " steps " in line)
    assert first == 43 < last


def test_a_saved_field_of_psfs(red):
    field, linear = read_psf_field(LATER / "field.npz")
    assert (field.psfs.shape, field.pitch, field.size) == ((4, 5, 11, 11), 16, (48, 64))
    assert linear
    np.testing.assert_allclose(field.psfs.max((2, 3))[[0, -1], [0, -1]], [0.17327, 0.21798], 1e-4)
    save("shot.png", redcli.degrade(scene(48, 64), field.central, noise=1, linear=True))
    assert red.result("deblur shot.png -o out.png --psf", LATER / "field.npz")["linear"]
    middle = np.s_[12:36, 20:44]
    before, after = (psnr(scene(48, 64)[middle], load(f"{x}.png")[middle]) for x in ("shot", "out"))
    assert after > before + 1
