"""`red score`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from redcli.cli import options
from redcli.errors import RedError

if TYPE_CHECKING:
    from redcli.files.planning import Task


def _tasks(reference: str, image: str, output: str | None) -> "list[Task]":
    from redcli.files.formats import format_for
    from redcli.files.planning import Task, pair_pictures

    if reference == image == "-" or output == "-":
        raise RedError("only one of the two pictures can be -, and -o cannot")
    pairs = pair_pictures(reference, image)
    folder = output is not None and (
        output.endswith(("/", os.sep)) or os.path.isdir(output) or os.path.isdir(image)
    )
    tasks = []
    for clean, scored, relative in pairs:
        target = None if output is None else Path(output)
        if target and folder:
            target /= relative if relative.suffix.lower() == ".png" else f"{relative}.png"
        source, partner = (None if str(path) == "-" else path for path in (scored, clean))
        tasks.append(
            Task(
                source,
                str(scored),
                relative,
                target,
                format_for(target) if target else None,
                partner,
            )
        )
    return tasks


@click.command()
@click.argument("reference", type=options.ANY_PATH)
@click.argument("image", type=options.ANY_PATH)
@click.option(
    "-o", "--output", type=options.ANY_PATH, help="A file or folder for pictures of the difference."
)
@options.together(options.scoring, options.reporting, options.reading)
def score(**flags: Any) -> int:
    """Measure PSNR and SSIM: two files, or two folders paired by name.

    \b
    Examples:
      red score clean.png restored.png
      red score golden/ rendered/ --min-psnr 35 --report junit.xml -o differences/
      red score golden/ rendered/ --baseline last.json --max-drop 0.1
    """
    from dataclasses import replace

    from redcli.cli import flags as parsed
    from redcli.cli import running
    from redcli.jobs.scoring import Scoring

    gates, convention = parsed.gates_from(flags, True), parsed.convention_from(flags)
    tasks = _tasks(flags["reference"], flags["image"], flags["output"])
    differences = [task.destination for task in tasks if task.destination]
    running.check_outputs(flags, [replace(task, destination=None) for task in tasks], differences)
    job = Scoring(
        parsed.io_options_from(flags), convention, running.preview_bytes(flags, len(tasks))
    )
    return running.publish(
        running.run(flags, job, tasks, gates.judge, channel=convention.channel), flags
    )
