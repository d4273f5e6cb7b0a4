"""CPU time and peak memory of `score` as a folder of small pictures grows."""

import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED, measured
from tests.support import save, scene

COUNTS = (250, 500, 1000, 2000)


def _scored(count):
    """Pairs of 64×64 colour pictures, every tenth with a changed patch."""
    with tempfile.TemporaryDirectory() as name:
        folder, picture = Path(name), scene(colour=True)
        for index in range(count):
            picture[0, 0, :2] = divmod(index, 256)
            rendered = picture.copy()
            rendered[10:16, 20:40] ^= 128 * (index % 10 == 0)
            save(folder / "golden" / f"{index}.png", picture)
            save(folder / "rendered" / f"{index}.png", rendered)
        command = [*RED, "score", folder / "golden", folder / "rendered", "--max-changed", "5%"]
        reports = [f"--report={folder / 'report'}.{kind}" for kind in ("json", "xml", "md", "html")]
        row = [count]
        for flags in ([], reports):
            seconds, gigabytes = measured(*command, *flags, cpu=True)
            row += [seconds, round(1000 * gigabytes)]
        return row


def run(data, notebook, folder):
    yield table(
        ["pairs", "CPU seconds", "peak memory, MB", "seconds with reports", "MB with reports"],
        [notebook.get(str(count), partial(_scored, count)) for count in COUNTS],
    )
