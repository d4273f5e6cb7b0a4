import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from redcli import __version__
from tests.support import load, psnr, save, scene

COMMANDS = [
    "deblur",
    "superres",
    "denoise",
    "degrade",
    "compare",
    "score",
    "check-denoiser",
    "train",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_examples(red, command):
    assert f"red {command}" in red(command, "--help").stdout.partition("Examples:")[2]


def test_version_and_help_load_nothing_heavy(red):
    assert __version__ in red("--version").stdout
    check = (
        "import sys; from redcli.cli.commands import SUMMARIES, load; list(map(load, SUMMARIES));"
        "sys.exit(bool({'numpy', 'scipy', 'rich', 'redcli.report.record'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_simulating_is_degrading_then_restoring(red):
    damage = "--psf motion:7,30 --noise 2"
    red("degrade clean.png -o blurred.png --seed 3", damage)
    apart = red.result("deblur blurred.png -o apart.png --reference clean.png", damage)
    together = red.result("deblur clean.png -o together.png --simulate --seed 3", damage)
    red("deblur blurred.png -o unscored.png", damage)
    assert Path("apart.png").read_bytes() == Path("unscored.png").read_bytes()
    assert (load("apart.png") == load("together.png")).all()  # Their histories differ.
    assert apart["psnr"] == together["psnr"] == pytest.approx(psnr(scene(), load("apart.png")))
    assert apart["psnr_input"] == pytest.approx(psnr(scene(), load("blurred.png")))
    assert apart["psnr"] > apart["psnr_input"] + 4
    assert (apart["noise"], apart["denoiser"], apart["solver"]) == (pytest.approx(2), "unet", "fp")
    assert apart["denoiser_calls"] <= 8


def test_a_report_without_a_reference(red):
    save("photo.jpg", scene(colour=True))
    done = red("deblur photo.jpg --psf gaussian:0.7")
    assert "photo.deblurred.png" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr
    assert load("photo.deblurred.png").shape == (64, 64, 3)


def test_an_enlargement_is_cut_to_its_reference(red):
    red("degrade clean.png --scale 3")
    result = red.result("superres clean.degraded.png -o large.png --scale 3 --reference clean.png")
    assert load("large.png").shape == (64, 64)
    assert result["psnr"] > result["psnr_input"]


def test_denoise(red):
    result = red.result("denoise clean.png --simulate --noise 20")
    assert result["psnr"] > result["psnr_input"] + 4
    assert result["denoiser_calls"] == 3
    same = red.result("denoise clean.png --noise 0 --reference clean.png --min-psnr 99")
    assert (same["psnr"], same["identical"]) == (None, True)


def test_dim_deep_and_float_files_gain_as_much_as_bright_ones(red):
    red("degrade clean.png -o seen.png --psf box:5 --noise 2")
    for name, convert in {
        "8": lambda x: x,
        "16": lambda x: x.astype(np.uint16) * 4,
        "float": lambda x: x.astype(np.float32) * 28 - 200,
    }.items():
        save(f"seen/{name}.tif", convert(load("seen.png")))
        save(f"clean/{name}.tif", convert(scene()))
    results = red.json("deblur seen -o out --psf box:5 --reference clean")["results"]
    assert np.ptp([result["psnr"] - result["psnr_input"] for result in results]) < 0.15
    assert [load(f"out/{name}.tif").dtype for name in ("8", "16", "float")] == ["u1", "u2", "f4"]
    assert "--peak" in results[2]["warnings"][0]


def test_each_page_of_a_stack_is_restored(red):
    pages = np.stack([scene(), scene().T])
    tifffile.imwrite("stack.tif", pages, imagej=True, metadata={"axes": "ZYX"})
    red("deblur stack.tif -o out.tif --psf box:3 --simulate")
    assert all(psnr(a, b) > 33 for a, b in zip(pages, tifffile.imread("out.tif"), strict=True))


def test_a_saved_psf_gives_the_same_result(red):
    red("superres clean.png -o first.png --save-psf psf.txt")
    red("superres clean.png -o second.png --psf psf.txt")
    np.testing.assert_array_equal(load("first.png"), load("second.png"))


def test_a_psf_is_moved_only_when_asked(red):
    np.save("psf.npy", np.pad([[1.0]], ((4, 4), (8, 0))))
    assert "--psf-center" in red("degrade clean.png -o moved.png --psf psf.npy").stderr
    np.testing.assert_array_equal(load("moved.png")[:, 4:], scene()[:, :-4])
    red("degrade clean.png -o still.png --psf psf.npy --psf-center")
    np.testing.assert_array_equal(load("still.png"), scene())


def test_a_pipe(red):
    done = red("deblur - -o - --psf box:3", input=Path("clean.png").read_bytes())
    red("deblur clean.png -o out.png --psf box:3")
    assert done.stdout == Path("out.png").read_bytes()
    assert b"standard input" in done.stderr


def test_the_psf_refers_to_the_picture_as_shown(red):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(scene(40, 64))).save("turned.png", exif=exif)
    save("upright.png", scene(40, 64))
    red("degrade turned.png upright.png -o out --psf motion:9,0")
    np.testing.assert_array_equal(load("out/turned.png"), load("out/upright.png"))


def test_the_papers_preset(red):
    save("colour.png", scene(32, 32, colour=True))
    result = red.result("deblur colour.png --simulate --psf box:9 --noise 1.41 --preset paper")
    assert (result["denoiser"], result["iterations"], result["channel"]) == ("tnrd", 200, "y")
    assert result["resolved"]["sigma_f"] == pytest.approx([3.25])
    assert result["resolved"]["lambda"] == pytest.approx([0.02])


def test_a_users_denoiser_and_explicit_settings(red):
    Path("mine.py").write_text(
        "def f(image, sigma):\n    print('chatter')\n"
        "    assert abs(sigma - 4 / 255) < 1e-9\n    return image\n"
    )
    flags = "--denoiser mine.py:f --sigma-f 4 --lambda 0.1 --iterations 7 --tol 0"
    assert red.result("deblur clean.png --psf box:3", flags)["denoiser_calls"] == 7


def test_gates(red):
    run = "deblur clean.png --psf box:5 --noise 2 --simulate"
    passed = red.json(run, "--min-psnr 20 --min-ssim 0.5 --report old.json")
    failed = red.json(run, "--min-psnr 60", code=1)
    assert (passed["passed"], failed["passed"]) == (True, False)
    red(run, "--baseline old.json --max-drop 0.1")
    red(run, "--baseline old.json --max-drop 0.1 --solver wiener", code=1)
    red(run, "--min-psnr 60 --skip-existing", code=1)


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        ("deblur absent.png --psf box:3", ["absent.png", "no such file"]),
        ("deblur cut.png --psf box:3", ["cut.png", "truncated"]),
        ("deblur clean.png --psf gaussian:wide", ["gaussian:wide"]),
        ("deblur clean.png --psf blob:3", ["blob:3"]),
        ("deblur clean.png --psf zero.txt", ["zero.txt", "sums to zero"]),
        ("deblur clean.png --psf box:3 --reference small.png", ["small.png", "64"]),
        ("deblur clean.png --simulate", ["--psf"]),
        ("deblur clean.png --psf motion:1000,30", ["clean.png", "motion:1000,30", "twice"]),
        ("deblur clean.png --psf box:3 --noise -1", ["-1"]),
        ("deblur clean.png --psf box:3 --min-psnr 30", ["--reference"]),
        ("deblur clean.png --psf box:3 --simulate --min-psnr nan", ["not a number"]),
        ("deblur clean.png --psf box:3 --denoiser magic", ["magic"]),
        ("deblur clean.png --psf box:3 -o clean.png", ["clean.png", "over the input"]),
        ("deblur clean.png --psf box:3 --save-psf clean.png", ["clean.png", "over the input"]),
        ("deblur clean.png --psf box:3 -o clean.png/out.png", ["not a folder"]),
        ("deblur clean.png --psf box:3 --report out.doc", ["out.doc"]),
        ("superres clean.png --scale 1", ["--scale"]),
        ("superres clean.png --scale 4 --max-pixels 10000", ["clean.png", "--max-pixels"]),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(red, words, saying):
    Path("cut.png").write_bytes(Path("clean.png").read_bytes()[:300])
    Path("zero.txt").write_text("1 -1\n")
    save("small.png", scene(20, 20))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    red.refuses(words, saying=saying)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_hidden_pixels_are_not_scored_and_lost_opacity_is(red):
    pixels = np.dstack([scene(colour=True), np.full((64, 64), 255, np.uint8)])
    save("opaque.png", pixels)
    pixels[:, :30] = 0
    save("cut-out.png", pixels)
    result = red.result("denoise cut-out.png --simulate --noise 15")
    assert result["psnr"] > result["psnr_input"] + 3
    save("invisible.png", load("opaque.png") * np.uint8([1, 1, 1, 0]))
    red("score opaque.png invisible.png --min-psnr 30", code=1)


def test_a_page_of_nan_does_not_cost_the_stack(red):
    pages = np.stack([scene() / 255, np.full((64, 64), np.nan)]).astype(np.float32)
    tifffile.imwrite("stack.tif", pages)
    assert "all NaN" in red("deblur stack.tif -o out.tif --psf box:3 --simulate").stderr
    first, second = tifffile.imread("out.tif")
    assert psnr(pages[0], first, 1) > 33
    assert np.isnan(second).all()


@pytest.mark.parametrize(("colour", "calls"), [(False, (3, 6)), (True, (2, 4))])
def test_the_fast_preset_nears_the_default_in_a_few_calls(red, colour, calls):
    save("clean.png", scene(colour=colour))
    fast, usual = (
        red.result("deblur clean.png --simulate --psf motion:9,30 --noise 2 --preset", name)
        for name in ("fast", "default")
    )
    assert (fast["denoiser_calls"], usual["denoiser_calls"]) == calls
    assert fast["psnr"] > usual["psnr"] - 1
