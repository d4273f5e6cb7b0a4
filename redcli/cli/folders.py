"""Tasks for the commands that write a folder of files about each picture."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files.planning import Task, plan_inputs
from redcli.files.selection import EVERYTHING, Selection


def tasks_with_folders(
    inputs: list[str],
    output: str | None,
    reference: str | None = None,
    protected: list[Path] | None = None,
    selection: Selection = EVERYTHING,
    allow_new: bool = False,
) -> list[Task]:
    """Each destination is a folder named after its picture, inside `output`."""
    if output in ("", "-"):
        raise RedError("-o is a folder here")
    tasks = plan_inputs(inputs, output, reference, protected or [], selection, allow_new)
    if output is None:
        return tasks
    stems = Counter(task.relative.with_suffix("") for task in tasks)
    folders = [
        task.relative if stems[stem := task.relative.with_suffix("")] > 1 else stem
        for task in tasks
    ]
    for folder, count in Counter(folders).items():
        if count > 1:
            raise RedError(f"two inputs would share the output folder {Path(output, folder)}")
    homes = {
        path.resolve().parent: path
        for task in tasks
        for path in (task.source, task.reference)
        if path
    }
    for folder in folders:
        if inside := homes.get(Path(output, folder).resolve()):
            raise RedError(f"{Path(output, folder)}: holds the input {inside}; choose another -o")
    return [
        replace(task, destination=Path(output, folder))
        for task, folder in zip(tasks, folders, strict=True)
    ]
