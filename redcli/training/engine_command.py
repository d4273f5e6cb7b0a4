"""The command line of an engine's trainer, which runs for a number of steps and can resume."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from redcli.errors import RedError


def run_trainer(
    train: Callable[[Path, int, Path, Path], None],
    about: str | None,
    steps: int,
    weights: Path,
    unit: str = "steps",
) -> None:
    """`train` takes the pictures, the steps, the checkpoint and the output."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("pictures", type=Path, help="the folder to train on")
    parser.add_argument(f"--{unit}", type=int, default=steps)
    default = Path(tempfile.gettempdir(), f"red-{weights.stem}.checkpoint")
    parser.add_argument("--checkpoint", type=Path, default=default, help="resumed if it exists")
    parser.add_argument("--output", type=Path, default=weights)
    options = parser.parse_args()
    try:
        train(options.pictures, getattr(options, unit), options.checkpoint, options.output)
    except RedError as error:
        parser.exit(2, f"{error}\n")
