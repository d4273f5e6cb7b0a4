"""`compare`, for one file: every contender restores the same degraded picture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from redcli.arrays import Image
from redcli.files.formats import WRITTEN
from redcli.files.picture import Frame
from redcli.files.planning import Task
from redcli.jobs.batch import JobOutput, entry_for, message_for
from redcli.jobs.contenders import INPUT, Contender
from redcli.jobs.inputs import JobConfig, LoadedInput, prepare
from redcli.jobs.restoring import Illustration, method_values, restored
from redcli.report.record import Entry
from redcli.restore.pipeline import Execution

_DRAWINGS = ("contact-sheet.png", "psnr-by-calls.png", "psnr-by-time.png")


def _input_row(loaded: LoadedInput) -> tuple[Entry, bytes]:
    frames = [Frame(loaded.before(i), loaded.alpha(i)) for i in range(len(loaded.sizes))]
    io = loaded.config.io
    data, _ = io.encode(frames, loaded.task, loaded.picture, loaded.enlargement, loaded.step(None))
    scores = loaded.scores(io.as_written(data, loaded.picture))
    cost = {"iterations": 0, "denoiser_calls": 0, "seconds": 0.0}
    return entry_for(loaded.task, denoiser=None, solver=INPUT, **cost, **scores), data


def _file_names(contenders: Sequence[Contender]) -> list[str]:
    names: list[str] = []
    for contender in contenders:
        label = contender.label.replace("λ", "lambda").replace("σ_f", "sigma-f")
        name = re.sub(r"[^A-Za-z0-9.]+", "-", label).strip("-.")[-100:]
        names.append(f"{name}-{len(names)}" if name.lower() in map(str.lower, names) else name)
    return names


def files_at_risk(task: Task, contenders: Sequence[Contender]) -> list[Path]:
    """What is already there under a name that may be written. The format is not yet known."""
    if task.destination is None or not task.destination.is_dir():
        return []
    stems, suffixes = {INPUT, *_file_names(contenders)}, [k.suffixes[0] for k in WRITTEN.values()]
    names = [*_DRAWINGS, *(stem + suffix for stem in sorted(stems) for suffix in suffixes)]
    return [task.destination / name for name in names if (task.destination / name).exists()]


def _drawings(
    folder: Path, panels: list[tuple[str, Image]], entries: list[Entry]
) -> list[tuple[Path | None, bytes]]:
    from redcli.report.contact_sheet import contact_sheet
    from redcli.report.plots import curves_png

    drawn = contact_sheet(panels, 1.0), curves_png(entries, "calls"), curves_png(entries, "seconds")
    return [(folder / name, data) for name, data in zip(_DRAWINGS, drawn, strict=True)]


@dataclass(frozen=True)
class Comparing:
    """A task's destination, if it has one, is the folder for that picture's outputs."""

    config: JobConfig
    contenders: Sequence[Contender]
    drawn: Illustration

    def _row(
        self, loaded: LoadedInput, contender: Contender, execution: Execution
    ) -> tuple[Entry, bytes | None]:
        if contender.method is None:
            return _input_row(loaded)
        try:
            return restored(loaded, contender.method, execution, self.drawn)
        except Exception as error:
            message = f"{message_for(error, loaded.task.name)} ({contender.label})"
            return entry_for(
                loaded.task, **method_values(contender.method), status="error", message=message
            ), None

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        loaded, folder = prepare(task, self.config), task.destination
        each = execution.part(1 / len(self.contenders))
        suffix = WRITTEN[self.config.io.encoding(task, loaded.picture).format].suffixes[0]
        output = JobOutput([])
        clean = loaded.reference.page(loaded.shown) if loaded.reference and folder else None
        panels = [("clean", clean.over_black())] if clean else []
        if folder and all(contender.method for contender in self.contenders):
            entry, degraded = _input_row(loaded)
            output.files.append((folder / f"{INPUT}{suffix}", degraded))
            panels.append(self._panel(INPUT, entry, degraded, loaded))
        for contender, name in zip(self.contenders, _file_names(self.contenders), strict=True):
            entry, data = self._row(loaded, contender, each)
            entry.values["label"] = contender.label
            output.entries.append(entry)
            if folder and data:
                entry.values["output"] = str(folder / f"{name}{suffix}")
                output.files.append((folder / f"{name}{suffix}", data))
                panels.append(self._panel(contender.label, entry, data, loaded))
        if folder:
            output.files += _drawings(folder, panels, output.entries)
        return output

    def _panel(
        self, label: str, entry: Entry, data: bytes, loaded: LoadedInput
    ) -> tuple[str, Image]:
        written, psnr = self.config.io.as_written(data, loaded.picture), entry.values["psnr"]
        return label if psnr is None else f"{label}: {psnr:.2f} dB", written.page(
            loaded.shown
        ).over_black()


def _mean(rows: list[dict[str, Any]], key: str) -> float | None:
    figures = [row[key] for row in rows if row.get(key) is not None]
    return fmean(figures) if figures else None


def ranking(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """Means over the pictures, best first. A contender that failed on any comes last."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for entry in entries:
        if "label" in entry.values:
            groups.setdefault(entry.values["label"], []).append(entry.values)
    table = []
    for label, rows in groups.items():
        means = {key: _mean(rows, key) for key in ("psnr", "ssim", "denoiser_calls", "seconds")}
        gains = [
            r["psnr"] - r["psnr_input"]
            for r in rows
            if None not in (r.get("psnr"), r.get("psnr_input"))
        ]
        counts = {
            "errors": sum(r["status"] == "error" for r in rows),
            "identical": sum(bool(r.get("identical")) for r in rows),
        }
        table.append({"label": label, **means, "gain": fmean(gains) if gains else None, **counts})
    return sorted(table, key=lambda row: (row["errors"], -row["identical"], -(row["psnr"] or 0)))
