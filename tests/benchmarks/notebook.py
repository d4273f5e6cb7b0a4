"""Figures kept on disk as they are measured, so that a stopped benchmark resumes."""

import json
from pathlib import Path

from redcli.files.atomic import write_atomically


class Notebook:
    def __init__(self, path: Path):
        self._path = path
        self._figures = json.loads(path.read_text()) if path.exists() else {}

    def get(self, key, measure):
        if key not in self._figures:
            self._figures[key] = measure()
            write_atomically(self._path, json.dumps(self._figures).encode())
        return self._figures[key]


def table(header, rows):
    """A Markdown table, with floats to two places."""

    def line(cells):
        shown = (
            f"{cell:.2f}" if isinstance(cell, float) else "" if cell is None else str(cell)
            for cell in cells
        )
        return f"| {' | '.join(shown)} |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows), ""])
