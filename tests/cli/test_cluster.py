"""A real Dask scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from redcli.operators.base import ForwardModel
from tests.support import save, scene

distributed = pytest.importorskip("distributed")

# The first worker to be given any work dies in the middle of it.
FATAL = """
import os
from scipy import ndimage

def f(image, sigma):
    if "TEST_WORKER" in os.environ:
        try:
            os.mkdir(os.environ["TEST_WORKER"])
            os._exit(9)
        except FileExistsError:
            pass
    return ndimage.gaussian_filter(image, 0.6)
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def scheduler(tmp_path_factory):
    """The address. The workers live in a folder of their own, where no input is to be found."""
    home, port = tmp_path_factory.mktemp("workers"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *local]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words],
            cwd=home,
            env={**os.environ, "TEST_WORKER": str(home / "died")},
            stderr=subprocess.DEVNULL,
        )
        for words in (["scheduler", "--port", str(port), *local], worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_and_survives_a_lost_worker(red, scheduler, monkeypatch):
    address, workers = scheduler
    monkeypatch.setattr(ForwardModel, "tile_limit", 40_000)
    for index in range(3):
        save(f"in/{index}.png", scene(40 + index, 40, colour=index == 1))
    Path("fatal.py").write_text(FATAL)
    save("large/tiled.png", np.tile(scene(160, 160), (1, 2)))
    np.save("stack.npy", scene(96, 16).reshape(6, 16, 16))
    save("mask.png", np.eye(64, dtype=np.uint8) * 255)
    jobs = (
        "deblur stack.npy --psf gaussian:1,z=1 --denoiser median",
        "inpaint clean.png --mask mask.png --denoiser median",
        "deblur in --psf box:3",
        "deblur in large --psf box:3 --denoiser fatal.py:f --iterations 1",
    )
    for job in jobs:
        here = red.json(job, "-o here/")["results"]
        red(job, "-o there/ --scheduler", address)
        for result in here:
            assert Path(result["output"]).read_bytes() == Path("there", result["name"]).read_bytes()
    assert here[-1]["resolved"]["tiles"] > 1
    assert sorted(worker.poll() or 0 for worker in workers) == [0, 9]


def test_a_scheduler_that_is_not_there(red):
    address = f"tcp://127.0.0.1:{free_port()}"
    red.refuses("denoise clean.png --scheduler", address, saying=["no Dask scheduler", address])
