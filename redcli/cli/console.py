"""Standard error: warnings, errors and the progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from redcli.report.text import printable


def complain(kind: str, message: str) -> None:
    print(f"red: {kind}: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    title: str, total: float, quiet: bool
) -> Iterator[tuple[Callable[[float], None], Callable[[str], None]]]:
    """One bar for the whole batch, on a terminal only: how to advance it and to name its stage."""
    if quiet or not sys.stderr.isatty():
        yield (lambda share: None), (lambda stage: None)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        progress.SpinnerColumn("line"),
        progress.TextColumn("{task.fields[stage]}"),
    )
    console = Console(stderr=True, soft_wrap=True, highlight=False, markup=False, emoji=False)
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=600
    ) as bar:
        task = bar.add_task(title, total=total, stage="")
        yield (
            lambda share: bar.advance(task, share),
            lambda stage: bar.update(task, stage=stage, refresh=True),
        )
