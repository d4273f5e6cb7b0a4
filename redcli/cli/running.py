"""What every command does around its job: the batch, the gates and the report."""

import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from redcli.cli.console import complain, progress_bar
from redcli.cli.flags import Flags, files_read
from redcli.files.planning import Task
from redcli.files.side_outputs import check_can_write, check_side_outputs
from redcli.jobs.batch import Job, run_batch
from redcli.report.record import Entry, Report
from redcli.report.saving import check_report_path, save_report, to_json
from redcli.workers import hire

Judge = Callable[[dict[str, Any]], None]


def wants_page(flags: Flags) -> bool:
    return any(path.suffix.lower() in (".html", ".htm") for path in flags["report"])


def preview_bytes(flags: Flags, count: int) -> int:
    if not wants_page(flags):
        return 0
    from redcli.report.previews import budget_for

    return budget_for(count)


def check_outputs(
    flags: Flags, tasks: Sequence[Task], others: Iterable[Path] = (), folders: bool = False
) -> None:
    """Refuse now what could not be written later. With `folders`, the destinations are such."""
    for path in flags["report"]:
        check_report_path(path)
    outputs = [task.destination for task in tasks if task.destination]
    if outputs:
        check_can_write(outputs[0] / "file" if folders else outputs[0])
    read = [path for task in tasks for path in (task.source, task.reference) if path]
    check_side_outputs([*flags["report"], *others], [*read, *files_read(flags)], outputs)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _mention(entry: Entry, quiet: bool, said: set[str]) -> None:
    values = entry.values
    name, message = values["input"], values.get("message", "")
    lines = [("warning", f"{name}: {text}") for text in values["warnings"] if not quiet]
    if entry.status == "error":
        named = name in message or name == "-"
        lines.append(("error", message if named else f"{name}: {message}"))
    elif entry.status == "failed":
        row = f" ({values['label']})" if "label" in values else ""
        lines.append(("failed", f"{name}{row}: {message}"))
    for kind, line in lines:
        if line not in said:
            said.add(line)
            complain(kind, line)


def run(
    flags: Flags, job: Job, tasks: Sequence[Task], judge: Judge | None = None, **resolved: Any
) -> Report:
    """`resolved` are settings to record in place of flags that were left to their defaults."""
    command = click.get_current_context().info_name or ""
    settings = {name.rstrip("_"): _plain(value) for name, value in {**flags, **resolved}.items()}
    report = Report(command, shlex.join(["red", *sys.argv[1:]]), dict(sorted(settings.items())))
    said: set[str] = set()
    with (
        hire(flags.get("jobs"), flags.get("scheduler")) as workers,
        progress_bar(
            f"{command}: {len(tasks)} picture{'s' * (len(tasks) > 1)}", len(tasks), flags["quiet"]
        ) as advance,
        closing(run_batch(job, tasks, workers, advance)) as entries,
    ):
        for entry in entries:
            if judge and entry.status != "error":
                judge(entry.values)
            _mention(entry, flags["quiet"], said)
            report.entries.append(entry)
    return report


def publish(report: Report, flags: Flags, picture_on_stdout: bool = False) -> int:
    """Save and print the report, and return the exit code."""
    stream = sys.stderr if picture_on_stdout else sys.stdout
    try:
        for path in flags["report"]:
            save_report(report, path)
    finally:
        if flags["json"]:
            print(to_json(report).rstrip(), file=stream, flush=True)
        elif not flags["quiet"] and any(entry.status != "error" for entry in report.entries):
            from redcli.report.terminal import show

            show(report, stream)
    return report.exit_code
