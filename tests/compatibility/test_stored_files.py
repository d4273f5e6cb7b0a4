"""The second promise: what users stored with a release still opens whole."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import redcli
from redcli.files.psf_files import read_psf_field
from redcli.operators.psf import from_spec
from redcli.restore.blurs import blur_from
from tests.support import load, psnr, save, scene

RELEASE = Path(__file__).parent / "first_release"


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy", "mat", "tif", "png"])
def test_a_saved_psf(suffix):
    kernel = blur_from(RELEASE / f"psf.{suffix}").kernel
    np.testing.assert_allclose(kernel, from_spec("motion:5,30"), atol=1e-5)


def test_a_report_is_still_a_baseline(red):
    for name in ("clean.png", "blurred.png", "report.json"):
        shutil.copy(RELEASE / name, name)
    run = "deblur blurred.png -o out.png --psf motion:5,30 --reference clean.png"
    red(run, "--solver wiener --baseline report.json --max-drop 0.01")
    assert red.result(run, "--solver bicubic --baseline report.json", code=1)["status"] == "failed"


def test_a_trained_network_computes_what_it_did():
    blurred, network = load(RELEASE / "blurred.png"), str(RELEASE / "tiny.onnx")
    noisy = (blurred / 255)[:24, :24].astype(np.float32)
    calm = redcli.denoise(noisy, 10, denoiser=network, preset="fast")  # One call, with no flips.
    np.testing.assert_allclose(calm, np.load(RELEASE / "tiny-denoised.npy"), atol=1e-5)
    clean, sharp = (
        load(RELEASE / "clean.png"),
        redcli.deblur(blurred, "motion:5,30", denoiser=network),
    )
    assert psnr(clean, sharp) > psnr(clean, blurred) + 1


def test_a_checkpoint_resumes(red):
    pytest.importorskip("torch")
    save("pictures/one.png", scene(96, 96))
    shutil.copy(RELEASE / "tiny.checkpoint", "tiny.checkpoint")
    lines = red("train pictures -o tiny.onnx --minutes 0.12").stdout.splitlines()
    first, last = (int(line.split()[2]) for line in lines if " steps " in line)
    assert first == 43 < last


def test_a_saved_field_of_psfs():
    field, linear = read_psf_field(RELEASE / "field.npz")
    assert (field.psfs.shape, field.pitch, field.size, linear) == (
        (4, 5, 11, 11),
        16,
        (48, 64),
        True,
    )
    np.testing.assert_allclose(field.psfs.max((2, 3))[[0, -1], [0, -1]], [0.17327, 0.21798], 1e-4)
