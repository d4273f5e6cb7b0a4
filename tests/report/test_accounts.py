"""The plain words that open a report."""

import io

import numpy as np
import pytest

from redcli.operators.psf import from_spec
from redcli.operators.psf_field import PsfField
from redcli.report.blur_length import blur_length
from redcli.report.formats import html_report, markdown_report
from redcli.report.record import Entry, Report
from redcli.report.terminal import show
from tests.report.helpers import restored

STREAK = np.ones((1, 25)) / 25
FOUND = {"psf": "free-form", "psf_trust": 0.9}
UNTOUCHED = {"outcome": "unchanged", "resolved": {}, "noise": 0.0, "residual_rms": 0.0}
SHARP = {**UNTOUCHED, "psf": "none", "psf_size": [1, 1], "psf_trust": 1.0}


def result(name="a.png", kernel=STREAK, **changes):
    return Entry(restored(name, **{"outcome": "restored", **changes}), psf=kernel)


def lines_of(command, *entries):
    show(Report(command, "", {}, list(entries)), stream := io.StringIO())
    return stream.getvalue().splitlines()


@pytest.mark.parametrize(
    ("spec", "length"), [("motion:25,0", 25), ("motion:25,52", 25), ("disk:6", 11)]
)
def test_a_blurs_length_is_its_lights_and_not_its_arrays(spec, length):
    assert blur_length(np.pad(from_spec(spec, 1, "center"), 9)) == pytest.approx(length, abs=1)


@pytest.mark.parametrize(
    ("command", "changes", "said"),
    [
        ("deblur", FOUND, "Camera shake of about 25 pixels, removed."),
        ("deblur", {}, "Blur of about 25 pixels, removed."),
        ("deblur", {**FOUND, "psf": "disk:12"}, "Missed focus of about 25 pixels, removed."),
        ("deblur", {"outcome": "partly"}, "Blur of about 25 pixels, partly removed."),
        ("deblur", SHARP, "Already sharp, left as it is."),
        ("deblur", {**SHARP, "psf_trust": 0.0}, "No blur could be found, left as it is."),
        ("deblur", {**SHARP, "outcome": "restored"}, "Already sharp, some pixels filled in."),
        ("deblur", {**FOUND, "outcome": "unchanged"}, "No better for deblurring, left as it is."),
        ("deblur", {**FOUND, "frames": 3}, "Blur, removed from 3 frames."),
        (
            "deblur",
            {"kernel": np.ones((3, 3, 3)), "frames": 9},
            "Blur in 3-D, removed from 9 planes.",
        ),
        (
            "deblur",
            {"psnr": 20, "psnr_input": 21},
            "Blur of about 25 pixels, removed, but further from the reference.",
        ),
        ("denoise", {"noise_profile": {"kind": "correlated"}}, "Grain, removed."),
        (
            "deblur",
            {**FOUND, "outcome": "unchanged", "found": ["focus"], "blur_size": 12},
            "Missed focus of about 12 pixels, left as it is.",
        ),
        (
            "fix",
            {"psf": None, "found": ["shake", "noise"], "blur_size": 9, "noise_level": 3},
            "Camera shake of about 9 pixels and slight noise, only the noise removed.",
        ),
        (
            "fix",
            {**FOUND, "psf": "gaussian:1.50", "found": ["shake"], "blur_size": 30},
            "Camera shake of about 30 pixels, sharpened.",
        ),
        ("denoise", UNTOUCHED, "No noise to remove, left as it is."),
        ("superres", {"scale": 1.5}, "Enlarged ×1.5 to 64×48 pixels."),
        (
            "superres",
            {"scale": 2, "outcome": "unchanged"},
            "Enlarged ×2 to 64×48 pixels, by interpolation only.",
        ),
        ("inpaint", {"set_aside": 0.031}, "Holes in 3% of the picture, filled."),
        ("inpaint", {**UNTOUCHED, "set_aside": 0.0}, "Nothing was masked, left as it is."),
    ],
)
def test_a_report_opens_with_what_happened_and_where_it_went(command, changes, said):
    assert lines_of(command, result(**changes))[:2] == [said, "in/a.png → out/a.png"]


def test_a_blur_that_varies_is_told_by_its_longest():
    psfs = np.zeros((2, 2, 1, 25))
    psfs[..., 10:15], psfs[1, 1] = 0.2, STREAK
    entry = result(psf="varying", psf_trust=0.9)
    entry.psf, entry.psf_field = psfs[0, 0], PsfField(psfs, 64, (48, 64))
    assert lines_of("deblur", entry)[0] == "Uneven camera shake of up to 25 pixels, removed."


def test_a_sharp_picture_shows_no_idle_figures():
    text = "\n".join(lines_of("deblur", result(**SHARP)))
    assert not any(part in text for part in ("1×1", "trust", "0.00", "solver", "PSNR"))


def test_every_form_of_a_batch_opens_alike_and_the_json_is_untouched():
    entries = [
        result(**FOUND),
        result("deep/b.png", **SHARP),
        Entry({"input": "in/c.png", "output": "out/c.png", "status": "skipped"}),
        Entry({"input": "in/d.png", "output": None, "status": "error", "message": "bad"}),
    ]
    report = Report("deblur", "", {}, entries)
    before = report.as_json()
    terminal = "\n".join(lines_of("deblur", *entries))
    for text in (terminal, html_report.render(report), markdown_report.render(report)):
        places = [
            text.index(part)
            for part in (
                "4 pictures: 1 restored, 1 unchanged, 1 already done, 1 with an error.",
                "Written to out/",
                "camera shake of about 25 pixels",
                "removed",
                "already sharp",
                "left as it is",
            )
        ]
        assert places == sorted(places)
    assert report.as_json() == before
