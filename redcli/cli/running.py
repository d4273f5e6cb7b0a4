"""What every command does around its job: the batch, the gates and the report."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from redcli.cli.console import complain, progress_bar
from redcli.cli.flags import Flags, files_read
from redcli.cli.invocation import Invocation, check_report
from redcli.errors import RedError
from redcli.files.overwriting import OverwriteGuard
from redcli.files.planning import Task
from redcli.files.side_outputs import check_can_write, check_side_outputs
from redcli.files.streams import check_takes_a_picture
from redcli.jobs.batch import Job, run_batch
from redcli.report.record import Entry, Report
from redcli.restore.pipeline import Execution
from redcli.workers import hire

Judge = Callable[[dict[str, Any]], None]


def _invocation() -> Invocation:
    invocation: Invocation = click.get_current_context().obj()
    return invocation


def wants_page(flags: Flags) -> bool:
    return any(target.kind == "html" for target in flags["report"])


def preview_bytes(flags: Flags, count: int) -> int:
    if not wants_page(flags):
        return 0
    from redcli.report.previews import budget_for

    return budget_for(count)


def _guard(flags: Flags, pictures: Iterable[Path]) -> OverwriteGuard:
    given = [*flags.get("inputs", ()), flags.get("reference"), flags.get("image")]
    inputs = [*pictures, *(Path(path) for path in given if path)]
    named = Path(flags["output"]) if flags["output"] else None
    return OverwriteGuard.around(inputs, named, flags["overwrite"])


def check_outputs(
    flags: Flags,
    tasks: Sequence[Task],
    differences: Iterable[Path] = (),
    folders: bool = False,
    companions: Iterable[tuple[Task, Path]] = (),
) -> None:
    """Refuse now what could not be written later, or must not be replaced.

    With `folders`, the destinations are such. `companions` are further files made from a task's
    input. A later run may draw `differences` again, whatever its inputs.
    """
    outputs = [task.destination for task in tasks if task.destination]
    if outputs:
        check_can_write(outputs[0] / "file" if folders else outputs[0])
    read = [path for t in tasks for path in (t.source, t.reference, t.mask, t.only) if path]
    reports = [target for target in flags["report"] if not target.on_stdout]
    sides = [*((None, path) for path in differences), *companions]
    written = [*(each.path for each in reports), *(path for _, path in sides)]
    check_side_outputs(written, [*read, *files_read(flags)], outputs)
    guard = _invocation().guard = _guard(flags, read)
    pictures = [(task, task.destination) for task in tasks if task.destination and not folders]
    kept = {task for task, path in pictures if flags.get("skip_existing") and path.is_file()}
    for task, path in (*pictures, *sides):
        if task is None or not (task in kept or task.fault):
            guard.check(path, task.source if task else None)
    for target in reports:
        check_report(target, guard)
    printed = {target.kind for target in flags["report"] if target.on_stdout}
    if len(printed | ({"json"} if flags["json"] else set())) > 1:
        raise RedError("standard output takes one report; give the other a file")


def check_picture_output(flags: Flags, task: Task) -> None:
    """For the commands whose one picture may go to standard output or a device."""
    _invocation().picture_on_stdout = task.destination is None
    check_takes_a_picture(task.destination)
    if task.destination is None and any(target.on_stdout for target in flags["report"]):
        raise RedError("standard output takes the picture; give --report a file")


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _mention(entry: Entry, quiet: bool, said: set[str]) -> None:
    values = entry.values
    name = "standard input" if values["input"] == "-" else values["input"]
    message = values.get("message", "")
    lines = [("warning", f"{name}: {text}") for text in values["warnings"] if not quiet]
    if entry.status == "error":
        named = name in message or values["input"] == "-"
        lines.append(("error", message if named else f"{name}: {message}"))
    elif entry.status == "failed":
        row = f" ({values['label']})" if "label" in values else ""
        lines.append(("failed", f"{name}{row}: {message}"))
    elif values.get("new") and not quiet:
        lines.append(("new", f"{name}: {message}"))
    for kind, line in lines:
        if line not in said:
            said.add(line)
            complain(kind, line)


def run(
    flags: Flags, job: Job, tasks: Sequence[Task], judge: Judge | None = None, **resolved: Any
) -> Report:
    """`resolved` are settings to record in place of flags that were left to their defaults."""
    invocation = _invocation()
    report, command = invocation.report, click.get_current_context().info_name or ""
    settings = {name.rstrip("_"): _plain(value) for name, value in {**flags, **resolved}.items()}
    report.command, report.settings = command, dict(sorted(settings.items()))
    invocation.targets, invocation.json = flags["report"], flags["json"]
    invocation.outdate_earlier_reports()
    said: set[str] = set()
    guard, reported = invocation.guard, bool(flags["json"] or flags["report"])
    with (
        hire(flags.get("jobs"), flags.get("scheduler")) as workers,
        progress_bar(
            f"{command}: {len(tasks)} picture{'s' * (len(tasks) > 1)}", len(tasks), flags["quiet"]
        ) as (advance, announce),
        closing(
            run_batch(
                job,
                tasks,
                workers,
                Execution(None, advance, announce=announce, reported=reported),
                guard,
            )
        ) as entries,
    ):
        for entry in entries:
            if judge and entry.status != "error":
                judge(entry.values)
            _mention(entry, flags["quiet"], said)
            report.entries.append(entry)
    return report


def publish(report: Report, flags: Flags) -> int:
    """Save and print the report, and return the exit code."""
    invocation = _invocation()
    stdout_taken = invocation.picture_on_stdout or any(each.on_stdout for each in flags["report"])
    has_figures = any(entry.status != "error" for entry in report.entries)
    try:
        invocation.save()
    finally:
        if has_figures and not flags["json"] and not flags["quiet"]:
            from redcli.report.terminal import show

            show(report, sys.stderr if stdout_taken else sys.stdout)
    if flags["json"]:
        invocation.print_json()
    return report.exit_code
