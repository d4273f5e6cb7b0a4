"""The help, and what is said to someone who guesses."""

import re
from pathlib import Path

import click
import numpy as np
import pytest

from redcli.cli import red as group
from redcli.cli.commands import SUMMARIES, load
from redcli.cli.slips import check_output_is_flagged, unknown_command
from redcli.errors import RedError
from redcli.restore.blurs import UnknownBlur, blur_from
from tests.support import save, scene


def help_of(command):
    return command.get_help(click.Context(command, info_name="red", terminal_width=78))


@pytest.mark.parametrize("name", SUMMARIES)
def test_help_lists_every_flag_once_and_fits_the_terminal(name):
    command = load(name)
    text = help_of(command)
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)
    flags = [max(p.opts[:2], key=lambda o: o.startswith("--")) for p in command.params]
    assert sorted(listed) == sorted(["--help", *(f for f in flags if f.startswith("--"))])
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"x[<>]=|<=x", text)


@pytest.mark.parametrize("name", ["fix", "deblur", "denoise", "superres", "inpaint"])
def test_the_first_screen_is_enough_and_has_no_jargon(name):
    first, _ = help_of(load(name)).split("Choosing and writing files:")
    assert len(first.splitlines()) <= 24
    assert all(part in first for part in ("Examples:", "--output", "--preset", "--report"))
    assert first.isascii()
    assert not re.search("PSF|PSNR|solver", first)


def test_no_summary_is_cut_short():
    text = " ".join(help_of(group).split())
    for name in SUMMARIES:
        assert f"{name} {load(name).help.splitlines()[0]}" in text


@pytest.mark.parametrize(
    ("name", "scale", "estimates"),
    [("deblur", 1, 5), ("superres", 2, 0), ("degrade", 1, 0), ("check-denoiser", 1, 0)],
)
def test_only_blurs_that_the_command_takes_are_offered(name, scale, estimates):
    (psf,) = (param for param in load(name).params if param.name == "psf")
    offered = re.findall(r"\w+:\S*\w|\bauto\b", psf.help.partition("[")[0])
    blurs = [blur_from(spec, scale) for spec in offered]
    assert sum(isinstance(blur, UnknownBlur) for blur in blurs) == estimates
    assert any(blur.has_depth for blur in blurs) == (name in ("deblur", "degrade"))
    assert bool(psf.shell_complete(None, "aut")[0].value == "auto") == bool(estimates)
    for blur in blurs if name != "deblur" else ():
        blur.check_simulable()


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("upscale a.jpg", "mean: red superres"),
        ("Sharpen", "mean: red deblur"),
        ("debur", "mean: red deblur"),
        ("check_denoiser", "mean: red check-denoiser"),
        ("help", "mean: red --help"),
        ("help upscale", "mean: red superres --help"),
        ("version", "mean: red --version"),
        ("photo.jpg", "as in: red fix photo.jpg"),
        ("xyzzy", "check-denoiser, train"),
    ],
)
def test_a_guess_gets_a_suggestion(typed, advice):
    assert unknown_command(typed.split(), list(SUMMARIES)).endswith(advice)


def test_a_guess_is_still_an_error(red):
    red.refuses("upscale a.jpg", saying=["upscale", "red superres"])
    assert red.json("help", code=2)["passed"] is False
    red.refuses("deblur a.jpg --jobs 1.5", saying=["--jobs", "whole number"])


def test_an_output_without_its_flag_is_caught_before_any_work(red):
    save("in.jpg", scene(16, 16))
    red.refuses("denoise in.jpg out.jpg", saying=["red denoise in.jpg -o out.jpg"])
    assert not list(Path().glob("*.denoised.*"))


@pytest.mark.parametrize("inputs", ["in out", "in/a.png in/b.png out/", "in/a.png -", "- a.png"])
def test_other_ways_to_leave_the_flag_out(inputs, red):
    save("in/a.png", scene(8, 8))
    save("in/b.png", scene(8, 8))
    *sources, last = inputs.split()
    with pytest.raises(RedError, match=f"red deblur {' '.join(sources)} -o {last}$"):
        check_output_is_flagged("deblur", inputs.split(), None)
    check_output_is_flagged("deblur", inputs.split(), "elsewhere")
    for batch in ("in/a.png in/b.png", "in/a.png in/b.png lost.png", "lost.png gone.png"):
        check_output_is_flagged("deblur", batch.split(), None)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("deblur a.png --psf motion:7,0 --simulate", "Blur of about 7 pixels, removed."),
        ("denoise a.png --noise 0", "No noise to remove, left as it is."),
        ("inpaint a.png --mask mask.png", "Holes in 2% of the picture, filled."),
        ("degrade a.png --scale 2 --noise 1", "Shrunk to 24×24 pixels, noise added."),
    ],
)
def test_the_command_opens_with_what_happened(red, words, said):
    save("a.png", scene(48, 48))
    save("mask.png", np.eye(48, dtype=np.uint8) * 255)
    assert red(words, "-o b.png").stdout.splitlines()[:2] == [said, "a.png → b.png"]
