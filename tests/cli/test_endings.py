"""However a run ends and wherever it prints, its exit code and its reports are true."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import RED, load, save, scene

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev, /proc and signals")


def saved(name="r.json"):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--no-such-flag", "--no-such-flag"),
        ("--min-psnr", "not a number"),
        ("--baseline absent.json", "absent.json"),
        pytest.param("--report /proc/r.xml", "cannot be written", marks=linux),
    ],
)
def test_a_run_that_cannot_start_says_so_everywhere(red, words, cause):
    Path("r.json").write_text('{"passed": true}')
    report = red.json("score clean.png clean.png --report=r.json", words, code=2)
    assert (report["command"], report["passed"], report["results"]) == ("score", False, [])
    assert cause in report["message"]
    assert saved() == report


@pytest.mark.parametrize(
    "words", ["--baseline old.json --report old.json", "--report md:in/a.png --no-such-flag"]
)
def test_the_report_of_a_refusal_overwrites_no_input(red, words):
    save("in/a.png", scene())
    Path("old.json").write_text('{"results": []}')
    red("score in in", words, code=2)
    assert (saved("old.json"), load("in/a.png").shape) == ({"results": []}, (64, 64))


@linux
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGTERM", -15), ("SIGKILL", -9)])
def test_a_stopped_run_leaves_no_passing_report(red, stop, code):
    save("in/a.png", scene(8, 8))
    save("in/b.png", scene(9, 9))
    Path("r.json").write_text('{"passed": true}')
    Path("stuck.py").write_text(
        "import time\ndef f(x, sigma):\n    time.sleep(50 * (len(x) == 9))\n"
        "    x[1:] = (x[1:] + x[:-1]) / 2\n    return x\n"
    )
    words = "denoise in -o out --noise 5 --denoiser stuck.py:f --json --report r.json --jobs"
    running = subprocess.Popen(
        [*RED, *words.split(), "2" if stop == "SIGTERM" else "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "RED_THREADS": "2"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("out/a.png").exists() and running.poll() is None:
        time.sleep(0.02)
    running.send_signal(getattr(signal, stop))
    printed, complaints = running.communicate(timeout=40)
    assert (running.returncode, saved()["passed"]) == (code, False)
    if stop == "SIGKILL":
        assert "not finished" in saved()["message"]
    else:
        assert json.loads(printed) == saved()
        assert saved()["message"] == "the run was interrupted"
        assert [line[:16] for line in complaints.split(b"\n") if line] == [b"red: interrupted"]


@linux
@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("score clean.png clean.png --min-psnr 30", 0),
        ("degrade clean.png -o - --noise 9 --min-psnr 99 --json", 1),
        ("degrade absent.png clean.png -o out/", 2),
    ],
)
def test_a_reader_that_has_gone_changes_nothing(red, words, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*RED, *words.split(), "--report=r.json"], stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code
    assert "message" not in saved()
    assert saved()["results"][-1]["status"] != "error"


@linux
def test_output_that_is_lost_is_still_an_error(red):
    with open("/dev/full", "w") as full:
        words = "score clean.png clean.png --json --report r.json"
        done = subprocess.run([*RED, *words.split()], stdout=full, stderr=subprocess.DEVNULL)
    assert (done.returncode, saved()["passed"]) == (2, False)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_help_is_printed_in_any_encoding(red, encoding):
    shown = red(
        "deblur --help", env={**os.environ, "PYTHONIOENCODING": encoding}, encoding=encoding
    )
    assert r"A constant \u03bb" in shown.stdout


@linux
def test_a_picture_is_not_poured_onto_a_terminal(red):
    import pty

    screen, terminal = pty.openpty()
    for output in ("-", os.ttyname(terminal)):
        command = [*RED, "degrade", "clean.png", "-o", output]
        elsewhere = subprocess.DEVNULL if output != "-" else terminal
        done = subprocess.run(command, stdout=elsewhere, stderr=subprocess.PIPE, timeout=60)
        assert (done.returncode, b"is a terminal" in done.stderr) == (2, True)
    os.close(terminal)
    os.close(screen)


@linux
def test_standard_output_by_another_name_holds_one_thing(red):
    piped = red("degrade clean.png -o /dev/stdout", text=False)
    assert piped.stdout.endswith(b"IEND\xaeB`\x82")
    assert b"PSNR" in piped.stderr
    assert json.loads(red("score clean.png clean.png --report json:/dev/stdout").stdout)["passed"]
