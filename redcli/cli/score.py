"""`red score`"""

from typing import Any

import click

from redcli.cli import options


@options.command(
    "output min_psnr max_changed threshold mask report",
    "red score golden/ rendered/ --min-psnr 35 --report junit.xml -o differences/",
    "red score golden/ rendered/ --baseline last.json --max-drop 0.1",
)
@click.argument("reference", type=options.ANY_PATH)
@click.argument("image", type=options.ANY_PATH)
@click.option(
    "-o", "--output", type=options.ANY_PATH, help="A file or folder for pictures of the difference."
)
@click.option(
    "--mask",
    type=options.FILE,
    help="A picture, or a folder of them paired by name, whose white pixels are not scored.",
)
@options.together(options.scoring, options.reporting, options.selecting, options.reading)
def score(**flags: Any) -> int:
    """Measure how far pictures are from their references.

    It gives PSNR, SSIM and the changed pixels, for two files or two folders paired by name.

    \b
    Examples:
      red score clean.png restored.png
      red score golden/ rendered/ --max-changed 0.1% --threshold 8
    """
    from dataclasses import replace

    from redcli.cli import flags as parsed
    from redcli.cli import running
    from redcli.files.pairing import plan_scores
    from redcli.jobs.scoring import Scoring

    gates, convention = parsed.gates_from(flags, True), parsed.convention_from(flags)
    tasks = plan_scores(
        flags["reference"],
        flags["image"],
        flags["output"],
        flags["mask"],
        parsed.selection_from(flags),
        flags["allow_new"],
    )
    differences = [task.destination for task in tasks if task.destination]
    running.check_outputs(flags, [replace(task, destination=None) for task in tasks], differences)
    # A single pair may come from pipes, and so is drawn while it is at hand.
    preview_bytes = running.preview_bytes(flags, 1) if len(tasks) == 1 else 0
    job = Scoring(parsed.io_options_from(flags), convention, preview_bytes)
    if flags["mask"] and not flags["mask"].is_dir():
        job = job.sharing_mask(flags["mask"])
    report = running.run(flags, job, tasks, gates.judge, channel=convention.channel)
    if running.wants_page(flags) and len(tasks) > 1:
        job.illustrate(tasks, report.entries)
    return running.publish(report, flags)
