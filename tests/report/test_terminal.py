import io
import re

import pytest

from redcli.report.formats import markdown_report
from redcli.report.terminal import show
from redcli.report.text import printable
from tests.report.helpers import AWKWARD_NAMES, checked, comparison, report_of, restored, scored


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(report, kind=io.StringIO):
    stream = kind()
    show(report, stream)
    return stream.getvalue()


@pytest.fixture(autouse=True)
def narrow_colour_terminal(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    for name, value in {"TERM": "xterm", "COLUMNS": "40", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("count", [1, 3])
def test_a_psnr_comes_with_how_it_was_taken(count):
    text = shown(report_of(*[scored(channel="y", shave=3, warnings=["clipped"])] * count))
    for part in ("30.52", "+8.39", "0.9020", "channel y, shave 3, peak 255", "7x7 uniform"):
        assert part in text
    assert "clipped" not in text


@pytest.mark.parametrize("count", [1, 3])
def test_the_solvers_figures_are_only_in_the_detailed_reports(count):
    report = report_of(*[restored(psf_trust=0.83)] * count)
    assert not re.search("residual|call", shown(report))
    text = markdown_report.render(report)
    assert "no reference" in text.lower()
    assert re.search(r"1\.90\W+(residual_rms )?1\.80", text)
    assert re.search(r"15×9.*0\.83", text)


def test_a_thousand_pictures_take_a_line_each_and_no_name_is_cut():
    names = [f"{'deep/' * (index % 40)}{index}.png" for index in range(1000)]
    lines = shown(report_of(*map(scored, names))).splitlines()
    assert [line.split()[0] for line in lines[3:1003]] == names
    assert len(lines) < 1010
    assert lines[0].startswith("1000 pictures")


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_a_comparison_is_ranked_and_ends_with_the_winner(kind, monkeypatch):
    report = comparison()
    monkeypatch.setenv("COLUMNS", "200")
    text = re.sub(r"\x1b\[[\d;]*m", "", shown(report, kind))
    assert re.findall(r"^ +\d +(\w+)", text, re.M) == ["unet", "median", "wiener", "input"] * 3
    assert "Average over 2 pictures" in text
    assert re.search("tv sd +error: the solver diverged", text)
    assert text.splitlines()[-1] == report.extras["winner_command"]


def test_a_mean_says_how_many_identical_pictures_it_leaves_out():
    report = comparison()
    report.extras["ranking"][0]["identical"] = 1
    assert re.search(r"unet fp +30\.52.*without the 1 identical", shown(report))


def test_a_check_labels_the_printed_radius():
    text = shown(report_of(checked(), command="check-denoiser"))
    assert "spectral radius 1.2500" in text
    assert "0.9900 (the paper's printed formula, which cannot exceed 1)" in text
    assert "It is homogeneous. It is not passive." in text


def test_a_failed_gate_is_explained_and_an_error_is_left_to_standard_error():
    broken = {"input": "b.png", "status": "error", "message": "unreadable"}
    text = shown(report_of(scored(status="failed", message="too low"), broken))
    assert "failed: too low" in text
    assert "1 failed, 1 error" in text
    assert "unreadable" not in text
    assert shown(report_of(broken)) == ""


def test_colour_only_on_a_terminal_that_wants_it(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    report = report_of(*map(scored, AWKWARD_NAMES))
    coloured, piped = shown(report, Terminal), shown(report)
    assert "\x1b[" in coloured
    assert "\x1b" not in piped
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == piped
    assert all(printable(name) in piped for name in AWKWARD_NAMES)
    monkeypatch.setenv("NO_COLOR", "1")
    assert shown(report, Terminal) == piped


def test_a_narrow_terminal_keeps_what_was_wrong_and_what_happened(monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setenv("NO_COLOR", "1")
    soft = restored(outcome="partly", found=["noise"], psf_trust=0.9, psf="gaussian:1", frames=1)
    lines = shown(report_of(soft, restored("b.png", outcome="restored")), Terminal).splitlines()
    assert lines[:2] == ["2 pictures: 1 restored, 1 partly restored.", "Written to out/"]
    assert lines[4:6] == ["a.png    slight softness and noise", "  partly sharpened"]


def test_a_long_description_of_a_method_goes_under_its_row(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")
    name = "my_own_file.py:denoise"
    entry = scored(label=f"{name} fp", denoiser=name, solver="fp")
    lines = shown(report_of(entry, command="compare"), Terminal).splitlines()
    assert max(map(len, lines)) <= 80
    assert f"  RED by fp, denoiser {name}" in lines


def test_a_cause_that_does_not_fit_goes_under_its_row(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    report = report_of(scored(status="failed", message="far too low"), scored("b.png"))
    assert "0.9020\n  failed: far too low\nb.png" in shown(report, Terminal)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_narrow_encodings(encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    for report in (comparison(AWKWARD_NAMES), report_of(scored("写.png"))):
        show(report, stream)
    assert rb"median sd \u03bb=0.02" in stream.buffer.getvalue()
    assert rb"in/\u5199.png \u2192 out/" in stream.buffer.getvalue()


def test_printable_spells_out_only_what_is_unsafe():
    assert printable("\x1b[2J\x9b\r\n\u202e\udcff\ud800") == r"\x1b[2J\x9b\r\n\u202e\xff\ud800"
    assert printable("C:\\写真\u00a0é 👩\u200d🔬.png") == "C:\\写真\u00a0é 👩\u200d🔬.png"
