"""Weights files: `.npz` archives of arrays with a format number."""

import os
from pathlib import Path

import numpy as np

from redcli.arrays import Image
from redcli.errors import RedError

FOLDER = Path(__file__).parent / "weights"
FORMAT = 1


def save_weights(path: Path, **arrays: Image) -> None:
    """Replace the file in one step."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        np.savez(file, allow_pickle=False, format=FORMAT, **arrays)
    os.replace(partial, path)


def load_weights(path: Path, *names: str) -> list[Image]:
    from zipfile import BadZipFile

    try:
        with path.open("rb") as file, np.load(file) as archive:
            found = int(archive["format"])
            if found == FORMAT:
                return [archive[name] for name in names]
    except (OSError, KeyError, ValueError, EOFError, BadZipFile) as error:
        raise RedError(f"{path}: cannot read these weights: {error}") from error
    raise RedError(f"{path}: weights in format {found}, but this version reads format {FORMAT}")
