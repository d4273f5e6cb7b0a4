import pytest
from hypothesis import settings

from tests.support import Command, save, scene

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def red(tmp_path, monkeypatch):
    """The real command, run in an empty folder that holds a sharp picture, clean.png."""
    monkeypatch.chdir(tmp_path)
    save("clean.png", scene())
    return Command()
