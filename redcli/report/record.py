"""What a run found, before it is given any form."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from redcli.version import __version__

if TYPE_CHECKING:
    from redcli.arrays import Image
    from redcli.operators.psf_field import PsfField
    from redcli.report.previews import Preview

FORMAT = 1
"""The version of a saved report's layout."""


@dataclass(frozen=True)
class CurvePoint:
    """One step of a solver. `change` is the step's rms size in 255ths of full scale."""

    calls: int
    seconds: float
    change: float
    psnr: float | None


@dataclass
class Entry:
    """One result. `values` is its JSON object; the rest is only drawn."""

    values: dict[str, Any]
    curve: list[CurvePoint] = field(default_factory=list)
    psf: "Image | None" = None
    preview: "Preview | None" = None
    plots: dict[str, bytes] = field(default_factory=dict)
    """PNG files by name."""
    psf_field: "PsfField | None" = None

    @property
    def status(self) -> str:
        return str(self.values["status"])


@dataclass
class Report:
    """`settings` are the flags as resolved, and `command_line` repeats the run.

    `extras` are further top-level keys, such as the ranking of a comparison. `message` says why the
    run could not start or did not finish.
    """

    command: str
    command_line: str
    settings: dict[str, Any]
    entries: list[Entry] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)
    message: str | None = None

    @property
    def exit_code(self) -> int:
        statuses = {entry.status for entry in self.entries}
        return 2 if self.message or "error" in statuses else 1 if "failed" in statuses else 0

    def as_json(self) -> dict[str, Any]:
        whole = {
            "command": self.command,
            "version": __version__,
            "format": FORMAT,
            "passed": self.exit_code == 0,
            **({"message": self.message} if self.message else {}),
            "command_line": self.command_line,
            "settings": self.settings,
            "results": [entry.values for entry in self.entries],
            **self.extras,
        }
        return dict(_strict(whole))


def _strict(value: Any) -> Any:
    """Plain Python values, with null for a figure that does not exist."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value
