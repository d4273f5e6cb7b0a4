import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import redcli
from redcli.restore.blurs import blur_from
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from tests.support import RED, load, save, scene

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")
SLOW = "import time\ndef f(image, sigma):\n    time.sleep(0.3)\n    return image * 0.9\n"


def files_in(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes()
        for p in Path(folder).rglob("*")
        if p.is_file()
    }


def fill(count):
    for index in range(count):
        save(f"in/{index}.png", scene(32 + index, 40))


def test_one_bad_file_does_not_stop_the_rest(red):
    fill(2)
    save("in/deep/er.tif", scene(20, 20))
    Path("in/0a.png").write_text("not a picture")
    Path("in/notes.txt").write_text("passed over")
    results = red.json("deblur in -o in/out --psf box:3", code=2)["results"]
    assert [result["status"] for result in results] == ["ok", "error", "ok", "ok"]
    assert sorted(files_in("in/out")) == ["0.png", "1.png", "deep/er.tif"]


def test_jobs_give_the_same_pictures(red):
    fill(4)
    red("deblur in -o one --psf motion:5,20")
    red("deblur in -o two --psf motion:5,20 --jobs 2")
    assert files_in("one") == files_in("two") != {}


@posix
@pytest.mark.parametrize(
    ("stop", "code", "jobs"), [("SIGINT", 130, 1), ("SIGINT", 130, 2), ("SIGKILL", -9, 2)]
)
def test_a_stopped_batch_leaves_whole_files_and_resumes(red, stop, code, jobs):
    fill(10)
    Path("slow.py").write_text(SLOW)
    words = "denoise in -o out --noise 5 --denoiser slow.py:f"
    running = subprocess.Popen(
        [*RED, *words.split(), f"--jobs={jobs}"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        env={**os.environ, "RED_THREADS": "2"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("out/0.png").exists() and running.poll() is None:
        time.sleep(0.02)
    (os.killpg if stop == "SIGINT" else os.kill)(running.pid, getattr(signal, stop))
    # This returns only once the workers, which share the pipe, are gone too.
    assert b"Traceback" not in running.communicate(timeout=60)[1]
    assert running.returncode == code
    done = files_in("out")
    assert 0 < len(done) < 10
    assert all(load(f"out/{name}").shape == load(f"in/{name}").shape for name in done)
    Path("slow.py").write_text(SLOW.replace("0.3", "0"))
    statuses = [result["status"] for result in red.json(words, "--skip-existing")["results"]]
    assert (statuses.count("skipped"), statuses.count("ok")) == (len(done), 10 - len(done))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on file size")
def test_a_full_disk_keeps_the_old_output(red):
    import resource

    Path("out.png").write_bytes(b"earlier")
    done = red(
        "degrade clean.png -o out.png",
        code=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        # Python would cut its bytecode short too, and every later import of it would fail.
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "out.png: cannot be written" in done.stderr
    assert sorted(files_in(".")) == ["clean.png", "out.png"]
    assert Path("out.png").read_bytes() == b"earlier"


@posix
def test_a_terminal_gets_one_bar_with_the_time_left(red):
    import pty

    fill(2)
    reader, terminal = pty.openpty()
    command = [*RED, "deblur", "in", "-o", "out", "--psf", "box:3"]
    running = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(reader, "rb", buffering=0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
    assert running.wait() == 0
    assert all(part in shown for part in (b"deblur: 2 pictures", b"100%", b"left"))
    assert all(stage in shown for stage in (b"measuring the noise", b"removing the blur"))


def test_the_bar_moves_while_the_blur_is_sought():
    sharp, heard = scene(96, 96), []
    seen = observe(redcli.degrade(sharp, "motion:7,30", noise=1), 255, 1, None)
    execution = Execution(advance=heard.append, announce=heard.append)
    restore(seen, Degradation(blur_from("auto")), Method(preset="fast"), execution)
    search = heard[heard.index("finding the blur") + 1 : heard.index("removing the blur")]
    assert len(search) >= 4
    assert min(search) > 0
    assert sum(news for news in heard if not isinstance(news, str)) == pytest.approx(1)


@posix
def test_a_file_name_cannot_drive_the_terminal(red):
    save("in/\x1b[31m[bold]red.png", scene(16, 16))
    Path("in/\x1b]0;title\x07.png").write_text("damaged")
    done = red("denoise in -o out", code=2)
    assert "\x1b" not in done.stdout + done.stderr
    assert "[bold]red.png" in done.stdout


def test_completion(red):
    asked = {
        "_RED_COMPLETE": "bash_complete",
        "COMP_WORDS": "red deblur --denoiser b",
        "COMP_CWORD": "3",
    }
    assert red(env={**os.environ, **asked}).stdout.split() == ["plain,bm3d", "plain,bilateral"]
