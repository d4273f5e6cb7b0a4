"""What red does to, and learns from, the machine that it runs on."""

import math
import os
import subprocess
import sys

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from redcli import threads
from redcli.denoisers.runtime import open_session
from redcli.threads import serial_blas

_SPY = """
import importlib.abc, os, sys

class Spy(importlib.abc.MetaPathFinder):
    def find_spec(self, name, path, target=None):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os.environ["ORT_DISABLE_TELEMETRY"] = "1"

sys.meta_path.insert(0, Spy())

def work(_):
    import numpy, redcli
    redcli.denoise(numpy.eye(16), 10)

if __name__ == "__main__":
    from redcli.workers.processes import processes
    with processes(1) as workers:
        list(workers.map(work, [0]))
    work(0)
"""


@pytest.mark.parametrize(("given", "seen"), [(None, "1"), ("mine", "mine")])
def test_telemetry_is_off_before_onnxruntime_loads_here_and_in_workers(given, seen, tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    environment |= {"ORT_DISABLE_TELEMETRY": given} if given else {}
    (tmp_path / "spy.py").write_text(_SPY)
    printed = subprocess.check_output([sys.executable, tmp_path / "spy.py"], env=environment)
    assert printed.decode().split() == [seen, seen]


def test_telemetry_is_turned_off_in_an_onnxruntime_that_was_loaded_first(monkeypatch):
    import onnxruntime

    calls = []
    monkeypatch.setattr(onnxruntime, "disable_telemetry_events", lambda: calls.append("off"))
    monkeypatch.setattr(onnxruntime, "InferenceSession", lambda *_, **__: calls.append("open"))
    open_session(b"")
    assert calls == ["off", "open"]


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, 0.5),
        ("0::/hidden/by/the/container", {"cpu.max": "150000 100000"}, 1.5),
        (
            "5:memory:/x\n4:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"},
            3,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("nonsense", {"cpu.max": "nonsense"}, math.inf),
    ],
)
def test_the_cpu_quota_is_read(groups, files, cores, tmp_path):
    files = {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.cpu_quota(tmp_path) == cores


def test_threads_keep_within_the_quota_unless_told(monkeypatch):
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "5"})
    monkeypatch.setattr(threads, "_cores", lambda: 64)
    monkeypatch.setattr(threads, "cpu_quota", lambda: 1.5)
    threads.announce_quota()
    assert threads.thread_count() == 2
    assert (os.environ["OPENBLAS_NUM_THREADS"], os.environ["OMP_NUM_THREADS"]) == ("2", "5")
    os.environ[threads.VARIABLE] = "7"
    assert threads.thread_count() == 7


def test_blas_is_serial_until_the_last_search_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    if not counts():
        pytest.skip("this BLAS does not tell its threads")
    with threadpool_limits(2, "blas"):
        with serial_blas:
            with serial_blas:
                assert counts() == {1}
            assert counts() == {1}
        assert counts() == {2}
