"""Decides, before any work, which files are read and where each result goes."""

import os
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files import formats
from redcli.files.finding import Identity, Partners, head_of, identity, originals, tag_of, walk

STREAM = "-"
_STDIN_NAME = "standard input"
_WEBP_HEAD_BYTES = 1 << 20  # The pixels' chunk comes after the colour profile.


@dataclass(frozen=True)
class Task:
    """One picture to process. A source or destination of None is standard input or output.

    A format of None is the input's if that is lossless, and PNG otherwise.
    """

    source: Path | None
    name: str
    relative: Path
    destination: Path | None
    format: str | None
    reference: Path | None


def plan_tasks(
    inputs: Sequence[str],
    output: str | None,
    tag: str,
    format: str | None = None,
    reference: str | None = None,
    protected: Sequence[Path] = (),
) -> list[Task]:
    """The tasks for a command line, whose outputs are distinct and are none of its inputs."""
    format = format and formats.format_named(format)
    if output == "":
        raise RedError("-o is empty; name a file or a folder")
    tasks = _gather(inputs, output, tag, format, reference, protected)
    batch = len(tasks) > 1 or any(os.path.isdir(path) for path in inputs if path != STREAM)
    tasks = _with_destinations(tasks, output, tag, batch)
    kept = list(protected)
    if reference is not None:
        tasks, references = _with_references(tasks, Path(reference))
        kept += references
    _check_destinations(tasks, kept)
    return tasks


def plan_inputs(
    inputs: Sequence[str], output: str | None, reference: str | None, protected: Sequence[Path]
) -> list[Task]:
    """Tasks with their references but no destinations, for commands that name their own files."""
    tasks = _gather(inputs, output, None, None, reference, protected)
    return tasks if reference is None else _with_references(tasks, Path(reference))[0]


def _gather(
    inputs: Sequence[str],
    output: str | None,
    tag: str | None,
    format: str | None,
    reference: str | None,
    protected: Sequence[Path],
) -> list[Task]:
    if STREAM in inputs:
        if len(inputs) > 1:
            raise RedError("standard input (-) cannot be combined with other inputs")
        tasks = [Task(None, _STDIN_NAME, Path("stdin"), None, format, None)]
    else:
        folders = [Path(p) for p in (output, reference) if p and os.path.isdir(p)]
        excluded = {identity(path) for path in (*folders, *protected)}
        found = _find(inputs, excluded, tag)
        tasks = [Task(path, str(path), relative, None, format, None) for path, relative in found]
    return tasks


def find_pictures(inputs: Sequence[str]) -> list[tuple[Path, Path]]:
    """Each named file, and each picture in the named folders, with its relative path."""
    return _find(inputs, (), None)


def pair_pictures(reference: str, image: str) -> list[tuple[Path, Path, Path]]:
    """(reference, image, relative path) for two files, two folders, or a folder and a file."""
    clean, scored = Path(reference), Path(image)
    for path in (clean, scored):
        if not os.path.exists(path) and str(path) != STREAM:
            raise RedError(f"{path}: no such file or folder")
    if not clean.is_dir():
        if scored.is_dir():
            raise RedError(f"{scored}: is a folder, so the reference {clean} must be one too")
        return [(clean, scored, Path(scored.name))]
    if not scored.is_dir():
        relative = Path(scored.name)
        return [
            (clean / _partner(Partners(clean, walk(clean)), scored, relative), scored, relative)
        ]
    references, images = walk(clean, [identity(scored)]), walk(scored, [identity(clean)])
    for folder, found in ((clean, references), (scored, images)):
        if not found:
            raise RedError(f"{folder}: holds no pictures")
    partners = Partners(clean, references)
    pairs = {relative: _partner(partners, scored / relative, relative) for relative in images}
    paired = set(pairs.values())
    for relative in references:
        if relative not in paired and tag_of(relative) is None:
            raise RedError(f"{clean / relative}: has no picture of the same name in {scored}")
    return [(clean / partner, scored / relative, relative) for relative, partner in pairs.items()]


def _partner(partners: Partners, path: Path, relative: Path) -> Path:
    found = partners.of(relative)
    if found is None:
        raise RedError(f"{path}: has no reference of the same name")
    return found


def _find(
    inputs: Sequence[str], excluded: Collection[Identity], tag: str | None
) -> list[tuple[Path, Path]]:
    if not inputs or "" in inputs:
        raise RedError("no input was given; name a picture or a folder")
    found: dict[str, tuple[Path, Path]] = {}
    for given in map(Path, inputs):
        if os.path.isdir(given):
            pictures = [(given / each, each) for each in originals(given, excluded, tag)]
        else:
            pictures = [(given, Path(given.name))]
        for path, relative in pictures:
            found.setdefault(
                os.path.join(os.path.realpath(path.parent), path.name), (path, relative)
            )
    return list(found.values())


def _with_destinations(tasks: list[Task], output: str | None, tag: str, batch: bool) -> list[Task]:
    if output is None:
        return [_beside(task, task.source, tag) if task.source else task for task in tasks]
    if output == STREAM:
        if len(tasks) > 1:
            raise RedError(f"standard output (-o -) takes one picture, not {len(tasks)}")
        return tasks
    target = Path(output)
    named_as_folder = output.endswith(("/", os.sep)) or os.path.isdir(target)
    if not named_as_folder and not batch:
        return [replace(tasks[0], destination=target, format=_file_format(target, tasks[0].format))]
    if os.path.exists(target) and not target.is_dir():
        raise RedError(f"{target}: is a file, where a folder is needed for the outputs")
    if not named_as_folder and formats.format_of_suffix(target.suffix):
        raise RedError(f"{target}: several pictures need a folder; end -o with / to make one")
    return [_inside(task, target) for task in tasks]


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
    # Readers know an OME-TIFF by its double extension.
    ending = name.name[len(name.stem) - 4 :] if name.stem.lower().endswith(".ome") else name.suffix
    tagged = f"{name.name.removesuffix(ending)}.{tag}{ending}"
    return replace(task, destination=source.with_name(tagged), format=format)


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


def _with_references(tasks: list[Task], reference: Path) -> tuple[list[Task], list[Path]]:
    """The tasks with their references, and every file that counts as a reference."""
    if not os.path.exists(reference):
        raise RedError(f"{reference}: no such file or folder")
    if not reference.is_dir():
        return [replace(task, reference=reference) for task in tasks], [reference]
    found = walk(reference)
    partners = Partners(reference, found)
    # A missing partner is named all the same: reading reports it, and the rest are done.
    paired = [
        replace(task, reference=reference / (partners.of(task.relative) or task.relative))
        for task in tasks
    ]
    return paired, [reference / relative for relative in found if tag_of(relative) is None] + [
        task.reference for task in paired if task.reference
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
