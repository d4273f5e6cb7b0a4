"""Weights files: `.npz` archives of arrays with a format number."""

import io
from pathlib import Path

import numpy as np

from redcli.arrays import Array
from redcli.errors import RedError
from redcli.files.atomic import write_atomically

FOLDER = Path(__file__).parent / "weights"
FORMAT = 1


def save_weights(path: Path, **arrays: Array) -> None:
    """Replace the file in one step."""
    saved = io.BytesIO()
    np.savez(saved, allow_pickle=False, format=FORMAT, **arrays)
    write_atomically(path, saved.getvalue())


def load_weights(path: Path, *names: str) -> list[Array]:
    from zipfile import BadZipFile

    try:
        with path.open("rb") as file, np.load(file) as archive:
            found = int(archive["format"])
            if found == FORMAT:
                return [archive[name] for name in names]
    except (OSError, KeyError, ValueError, EOFError, BadZipFile) as error:
        raise RedError(f"{path}: cannot read these weights: {error}") from error
    raise RedError(f"{path}: weights in format {found}, but this version reads format {FORMAT}")
