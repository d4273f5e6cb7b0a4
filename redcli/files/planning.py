"""Decides, before any work, which files are read and where each result goes."""

import os
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files import formats
from redcli.files.finding import (
    Identity,
    Partners,
    head_of,
    identity,
    originals,
    tag_of,
    walk,
    with_addition,
)
from redcli.files.overwriting import is_output_of
from redcli.files.selection import EVERYTHING, Selection
from redcli.files.streams import is_standard_output

STREAM = "-"
_STDIN_NAME = "standard input"
_WEBP_HEAD_BYTES = 1 << 20  # The pixels' chunk comes after the colour profile.


@dataclass(frozen=True)
class Task:
    """One picture to process. A source or destination of None is standard input or output.

    A format of None is the input's if that is lossless, and PNG otherwise. A `new` picture has no
    reference and is allowed to lack one. A task with a `fault` is only reported, as that error.
    """

    source: Path | None
    name: str
    relative: Path
    destination: Path | None
    format: str | None
    reference: Path | None
    mask: Path | None = None
    new: bool = False
    fault: str | None = None
    only: Path | None = None


def plan_tasks(
    inputs: Sequence[str],
    output: str | None,
    tag: str,
    format: str | None = None,
    reference: str | None = None,
    protected: Sequence[Path] = (),
    *,
    selection: Selection = EVERYTHING,
    suffix: str = "",
    allow_new: bool = False,
    mask: Path | None = None,
    only: Path | None = None,
) -> list[Task]:
    """The tasks for a command line, whose outputs are distinct and are none of its inputs."""
    format = format and formats.format_named(format)
    if output == "":
        raise RedError("-o is empty; name a file or a folder")
    tasks = _gather(inputs, output, tag, format, reference, protected, selection)
    batch = len(tasks) > 1 or any(os.path.isdir(path) for path in inputs if path != STREAM)
    tasks = [_suffixed(task, suffix) for task in _with_destinations(tasks, output, tag, batch)]
    tasks = _without_earlier_outputs(tasks, inputs)
    kept = list(protected)
    if reference is not None:
        tasks, references = _with_references(tasks, Path(reference), allow_new)
        kept += references
    if mask is not None:
        tasks = with_masks(tasks, mask)
        kept += [task.mask for task in tasks if task.mask]
    if only is not None:
        found = with_masks(tasks, only)
        lacking = f"has no mask of the same name in {only}"
        tasks = [
            replace(task, only=each.mask, fault=task.fault or (None if each.mask else lacking))
            for task, each in zip(tasks, found, strict=True)
        ]
        kept += [task.only for task in tasks if task.only]
    _check_destinations(tasks, kept)
    return tasks


def plan_inputs(
    inputs: Sequence[str],
    output: str | None,
    reference: str | None,
    protected: Sequence[Path],
    selection: Selection = EVERYTHING,
    allow_new: bool = False,
) -> list[Task]:
    """Tasks with their references but no destinations, for commands that name their own files."""
    tasks = _gather(inputs, output, None, None, reference, protected, selection)
    return tasks if reference is None else _with_references(tasks, Path(reference), allow_new)[0]


def _gather(
    inputs: Sequence[str],
    output: str | None,
    tag: str | None,
    format: str | None,
    reference: str | None,
    protected: Sequence[Path],
    selection: Selection,
) -> list[Task]:
    if STREAM in inputs:
        if len(inputs) > 1:
            raise RedError("standard input (-) cannot be combined with other inputs")
        tasks = [Task(None, _STDIN_NAME, Path("stdin"), None, format, None)]
    else:
        folders = [Path(p) for p in (output, reference) if p and os.path.isdir(p)]
        excluded = {identity(path) for path in (*folders, *protected)}
        found = _find(inputs, excluded, tag, selection)
        tasks = [Task(path, str(path), relative, None, format, None) for path, relative in found]
    return tasks


def find_pictures(inputs: Sequence[str]) -> list[tuple[Path, Path]]:
    """Each named file, and each picture in the named folders, with its relative path."""
    return _find(inputs, (), None, EVERYTHING)


def _find(
    inputs: Sequence[str], excluded: Collection[Identity], tag: str | None, selection: Selection
) -> list[tuple[Path, Path]]:
    if not inputs or "" in inputs:
        raise RedError("no input was given; name a picture or a folder")
    found: dict[str, tuple[Path, Path]] = {}
    for given in map(Path, inputs):
        if os.path.isdir(given):
            pictures = [(given / each, each) for each in originals(given, excluded, tag, selection)]
        else:
            pictures = [(given, Path(given.name))]
        for path, relative in pictures:
            found.setdefault(
                os.path.join(os.path.realpath(path.parent), path.name), (path, relative)
            )
    if not found:
        raise RedError(f"{', '.join(inputs)}: --include and --exclude leave no pictures")
    return list(found.values())


def _with_destinations(tasks: list[Task], output: str | None, tag: str, batch: bool) -> list[Task]:
    if output is None:
        return [_beside(task, task.source, tag) if task.source else task for task in tasks]
    target = Path(output)
    if output == STREAM or (target != Path(STREAM) and is_standard_output(target)):
        if len(tasks) > 1:
            raise RedError(f"standard output (-o {output}) takes one picture, not {len(tasks)}")
        return [
            replace(tasks[0], format=tasks[0].format or formats.format_of_suffix(target.suffix))
        ]
    named_as_folder = output.endswith(("/", os.sep)) or os.path.isdir(target)
    if not named_as_folder and not batch:
        return [replace(tasks[0], destination=target, format=_file_format(target, tasks[0].format))]
    if os.path.exists(target) and not target.is_dir():
        raise RedError(f"{target}: is a file, where a folder is needed for the outputs")
    if not named_as_folder and formats.format_of_suffix(target.suffix):
        raise RedError(f"{target}: several pictures need a folder; end -o with / to make one")
    return [_inside(task, target) for task in tasks]


def _without_earlier_outputs(tasks: list[Task], inputs: Sequence[str]) -> list[Task]:
    """What this command wrote into an input folder before is no input, whatever its name."""
    named = {identity(Path(path)) for path in inputs}
    found = {identity(task.source) for task in tasks if task.source} - named
    earlier = {
        identity(task.destination)
        for task in tasks
        if task.destination
        and identity(task.destination) in found
        and task.source
        and identity(task.destination) != identity(task.source)
        and is_output_of(task.destination, task.source)
    }
    return [task for task in tasks if not task.source or identity(task.source) not in earlier]


def _suffixed(task: Task, suffix: str) -> Task:
    """A device or a pipe keeps its name."""
    path = task.destination
    if not suffix or path is None or (os.path.exists(path) and not os.path.isfile(path)):
        return task
    return replace(task, destination=with_addition(path, suffix))


def _file_format(target: Path, asked: str | None) -> str | None:
    named = formats.format_of_suffix(target.suffix)
    if asked and named and asked != named:
        raise RedError(f"{target}: its extension contradicts --format {asked}")
    if asked or (os.path.exists(target) and not target.is_file()):
        return asked or named
    return formats.format_for(target)


def _beside(task: Task, source: Path, tag: str) -> Task:
    format = task.format or _lossless_format(source)
    name = _renamed(Path(source.name), format)
    destination = source.with_name(with_addition(name, f".{tag}").name)
    return replace(task, destination=destination, format=format)


def _inside(task: Task, folder: Path) -> Task:
    format = task.format or formats.format_of_suffix(task.relative.suffix)
    format = format or (_lossless_format(task.source) if task.source else "png")
    return replace(task, destination=folder / _renamed(task.relative, format), format=format)


def _renamed(path: Path, format: str) -> Path:
    """The path with an extension of the format, its own if that is one."""
    if formats.format_of_suffix(path.suffix) == format:
        return path
    # IMG_1.CR2, which will only be reported, must not claim the output of IMG_1.JPG beside it.
    readable = path.suffix.lower() in formats.PICTURE_SUFFIXES - formats.UNREAD_SUFFIXES
    stem = path.stem if readable else path.name
    return path.with_name(stem + formats.WRITTEN[format].suffixes[0])


def _lossless_format(source: Path) -> str:
    format = formats.identify(head_of(source)) or formats.format_of_suffix(source.suffix)
    if format == "webp":
        from redcli.files.codecs.webp import is_lossy

        return "png" if is_lossy(head_of(source, _WEBP_HEAD_BYTES)) else format
    return format if format in formats.WRITTEN and format != "jpeg" else "png"


def _with_references(
    tasks: list[Task], reference: Path, allow_new: bool
) -> tuple[list[Task], list[Path]]:
    """The tasks with their references, and every file that counts as a reference."""
    if not os.path.exists(reference):
        raise RedError(f"{reference}: no such file or folder")
    if not reference.is_dir():
        return [replace(task, reference=reference) for task in tasks], [reference]
    found = walk(reference)
    partners = Partners(reference, found)
    paired = [with_partner(task, partners, allow_new) for task in tasks]
    return paired, [reference / relative for relative in found if tag_of(relative) is None] + [
        task.reference for task in paired if task.reference
    ]


def with_partner(task: Task, partners: Partners, allow_new: bool) -> Task:
    """A picture that has no single reference is reported, and the rest are done."""
    try:
        partner = partners.of(task.relative)
    except RedError as error:
        return replace(task, fault=str(error))
    if partner is not None:
        return replace(task, reference=partners.folder / partner)
    if allow_new:
        return replace(task, new=True)
    lacking = f"{task.name}: has no reference of the same name in {partners.folder}"
    return replace(task, fault=f"{lacking}; --allow-new lets it through")


def with_masks(tasks: list[Task], mask: Path) -> list[Task]:
    """One file masks every picture. In a folder, a picture need not have a mask."""
    if not os.path.exists(mask):
        raise RedError(f"{mask}: no such file or folder")
    if not mask.is_dir():
        return [replace(task, mask=mask) for task in tasks]
    masks = Partners(mask, walk(mask))
    partners = [masks.of(task.relative) for task in tasks]
    return [
        replace(task, mask=partner and mask / partner)
        for task, partner in zip(tasks, partners, strict=True)
    ]


def _check_destinations(tasks: list[Task], kept: Sequence[Path]) -> None:
    inputs = {identity(path): path for path in (*kept, *(t.source for t in tasks if t.source))}
    claimed: dict[str, Task] = {}
    for task in tasks:
        if task.destination is None:
            continue
        if overwritten := inputs.get(identity(task.destination)):
            raise RedError(
                f"{task.destination}: this output would be written over the input {overwritten}"
            )
        place = os.path.realpath(task.destination)
        rival = claimed.setdefault(place if sys.platform == "linux" else place.casefold(), task)
        if rival is not task:
            raise RedError(
                f"{rival.name} and {task.name} would share the output {task.destination}"
            )
