from pathlib import Path

import pytest

from tests.support import load, save, scene

FILTERS = """
from scipy import ndimage

def loud(image, sigma):
    return 1.2 * ndimage.gaussian_filter(image, 1, mode="wrap")

def half(image, sigma):
    return image / 2

def tinted(image, sigma):
    grey = image.mean(2, keepdims=True)
    return grey + 1.5 * (image - grey)

tinted.channels = 3
"""


def test_a_passive_filter_passes_on_the_sample(red):
    result = red.result("check-denoiser --denoiser gaussian --size 48 -o checks")
    assert result["homogeneous"] and result["passive"]
    assert result["spectral_radius"] == pytest.approx(1, abs=0.01)
    assert result["asymmetry"] < 0.02
    assert all(load(path).std() > 0 for path in Path("checks").iterdir())
    assert len(list(Path("checks").iterdir())) == 3


def test_an_amplifier_fails_though_the_printed_formula_passes_it(red):
    Path("filters.py").write_text(FILTERS)
    result = red.result("check-denoiser clean.png --denoiser filters.py:loud", code=1)
    assert result["spectral_radius"] == pytest.approx(1.2, abs=0.01)
    assert result["printed_radius"] == pytest.approx(1, abs=0.001)
    assert "not passive" in result["verdict"]


@pytest.mark.parametrize(
    ("solver", "radius"),
    [
        # With H = I, f(x) = x/2 and λ = β = 1/σ², each step is a known scalar or 2×2 matrix.
        ("fp", 1 / 4),
        ("sd", 1 - 0.5 * 1.5),
        ("admm", 1 / 2),
    ],
)
def test_the_radius_of_the_whole_step(red, solver, radius):
    Path("filters.py").write_text(FILTERS)
    words = "check-denoiser clean.png --denoiser filters.py:half --noise 10 --lambda 0.01"
    result = red.result(words, "--beta 0.01 --solver", solver)
    assert result["step_radius"] == pytest.approx(radius, abs=0.01)
    assert result["psnr"] is not None


def test_our_own_network_gets_an_honest_verdict_at_the_solution(red):
    limits = "--max-radius 0.5 --max-steps 50"
    result = red.result("check-denoiser clean.png --psf box:5 --noise 2", limits, code=1)
    assert not result["passive"]
    assert result["psnr"] > result["psnr_input"] + 3
    assert 0.5 < result["step_radius"] < 3


@pytest.mark.parametrize("words", ["", "clean.png --psf box:3 --noise 2 --iterations 2"])
def test_a_colour_denoiser_is_checked_in_colour_and_the_page_has_its_plots(red, words):
    Path("filters.py").write_text(FILTERS)
    flags = "--denoiser filters.py:tinted --size 24 --max-steps 30 --report page.html"
    result = red.result("check-denoiser", words, flags, code=1)
    # On grey pictures it is the identity.
    assert result["spectral_radius"] == pytest.approx(1.5, abs=0.01)
    assert result["channels"] == 3
    assert result["denoising_gain"] < 0 and not result["denoises"]
    assert Path("page.html").read_text("utf-8").count('src="data:image/png') == 3


def test_our_own_network_is_checked_in_colour_on_a_colour_picture(red):
    save("colour.png", scene(24, 24, colour=True))
    result = red.result("check-denoiser colour.png --max-steps 10 --max-radius 9")
    assert result["channels"] == 3 and result["denoises"]
