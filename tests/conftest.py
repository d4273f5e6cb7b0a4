import sys

import pytest
from hypothesis import settings

from redcli import threads
from tests.command import Command
from tests.support import save, scene

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# With a test on every core, more threads would only wait. Tests of threads ask for their own.
threads.limit_to(1)


@pytest.fixture(autouse=True)
def _subnormal_floats():
    """Training flushes them to zero for the rest of its process, which hypothesis refuses."""
    yield
    if torch := sys.modules.get("torch"):
        torch.set_flush_denormal(False)


@pytest.fixture
def red(tmp_path, monkeypatch):
    """The real command, run in an empty folder that holds a sharp picture, clean.png."""
    monkeypatch.chdir(tmp_path)
    save("clean.png", scene())
    return Command()
