"""The tasks of `score`: each picture with its reference, its mask and its difference's file."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files import formats
from redcli.files.finding import Identity, Partners, beside_their_origins, identity, walk
from redcli.files.planning import STREAM, Task, with_masks, with_partner
from redcli.files.selection import EVERYTHING, Selection


def plan_scores(
    reference: str,
    image: str,
    output: str | None = None,
    mask: Path | None = None,
    selection: Selection = EVERYTHING,
    allow_new: bool = False,
) -> list[Task]:
    """For two files, two folders, or a folder and a file. An unpaired picture has a `fault`."""
    if reference == image == STREAM or output == STREAM:
        raise RedError("only one of the two pictures can be -, and -o cannot")
    if "" in (reference, image, output):
        raise RedError("a path is empty; name a file or a folder")
    excluded = {identity(Path(path)) for path in (output, mask) if path}
    tasks = _pairs(Path(reference), Path(image), excluded, selection, allow_new)
    if mask is not None:
        tasks = with_masks(tasks, mask)
    if output is None:
        return tasks
    folder = output.endswith(("/", os.sep)) or os.path.isdir(output) or os.path.isdir(image)
    return [_with_difference(task, Path(output), folder) for task in tasks]


def _task(source: Path, relative: Path) -> Task:
    return Task(None if str(source) == STREAM else source, str(source), relative, None, None, None)


def _pairs(
    clean: Path, scored: Path, excluded: Collection[Identity], selection: Selection, allow_new: bool
) -> list[Task]:
    alone = _task(scored, Path(scored.name))
    could_be_new = scored.is_file() and clean.suffix.lower() in formats.PICTURE_SUFFIXES
    if allow_new and could_be_new and clean.parent.is_dir() and not os.path.lexists(clean):
        return [replace(alone, new=True)]
    for path in (clean, scored):
        if not os.path.exists(path) and str(path) != STREAM:
            raise RedError(f"{path}: no such file or folder")
    if not clean.is_dir():
        if scored.is_dir():
            raise RedError(f"{scored}: is a folder, so the reference {clean} must be one too")
        return [replace(alone, reference=None if str(clean) == STREAM else clean)]
    references = walk(clean, {*excluded, identity(scored)} if scored.is_dir() else excluded)
    partners = Partners(clean, references)
    if not scored.is_dir():
        return [with_partner(alone, partners, allow_new)]
    images = walk(scored, {*excluded, identity(clean)})
    if not images or not (references or allow_new):
        raise RedError(f"{clean if images else scored}: holds no pictures")
    tasks = [
        with_partner(_task(scored / relative, relative), partners, allow_new)
        for relative in selection.among(scored, images)
    ]
    # What an earlier command left beside a reference is not itself expected.
    accounted = {task.reference for task in tasks}
    accounted |= {clean / relative for relative in beside_their_origins(references)}
    faulty = {task.relative.with_suffix("") for task in tasks if task.fault}
    tasks += [
        _missing(relative, clean, scored, selection)
        for relative in selection.among(clean, references)
        if clean / relative not in accounted and relative.with_suffix("") not in faulty
    ]
    if not tasks:
        raise RedError(f"{scored}: --include and --exclude leave no pictures")
    return sorted(tasks, key=lambda task: task.relative)


def _missing(relative: Path, clean: Path, scored: Path, selection: Selection) -> Task:
    task = _task(scored / relative, relative)
    cause = "is missing, or left out by --include or --exclude" if selection else "is missing"
    fault = f"{task.name}: {cause}; the reference {clean / relative} has no picture to score"
    return replace(task, reference=clean / relative, fault=fault)


def _with_difference(task: Task, target: Path, folder: bool) -> Task:
    if folder:
        relative = task.relative
        target /= relative if relative.suffix.lower() == ".png" else f"{relative}.png"
    return replace(task, destination=target, format=formats.format_for(target))
