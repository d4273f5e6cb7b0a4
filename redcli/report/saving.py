"""Writes a report in the format that its name, or a prefix such as `md:`, asks for."""

import importlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from redcli.errors import RedError
from redcli.files.streams import deliver, is_standard_output
from redcli.report.formats.json_report import render as to_json
from redcli.report.record import Report

__all__ = ["ReportTarget", "is_report", "parse_target", "save_report", "to_json"]

_MODULES = {
    "json": "json_report",
    "csv": "csv_report",
    "md": "markdown_report",
    "xml": "junit_report",
    "html": "html_report",
}
_JSON_KEYS = {"command", "version", "format", "passed", "command_line", "settings", "results"}
# How a whole report of each other kind starts and ends, in every release.
_REPORT = re.compile(
    rb'"input","status",[^\n]*"command","version","format","command_line".*'
    rb"|## red [^\n]*: (not )?passed\r?\n.*</details>"
    rb'|<\?xml [^>]*>\s*<testsuites name="red[ "].*</testsuites>'
    rb"|<!DOCTYPE html>.{0,500}<title>red [\w-]*</title><style>.*</html>",
    re.DOTALL,
)


@dataclass(frozen=True)
class ReportTarget:
    """Where a report goes and in which format. As text, it is what the user typed."""

    kind: str
    path: Path
    typed: str

    def __str__(self) -> str:
        return self.typed

    @property
    def on_stdout(self) -> bool:
        return is_standard_output(self.path)

    @property
    def is_stream(self) -> bool:
        """Whether a second report would follow the first, instead of replacing it."""
        return self.on_stdout or (os.path.exists(self.path) and not os.path.isfile(self.path))


def parse_target(typed: str) -> ReportTarget:
    """From `KIND:PATH`, or from a path whose extension is the kind."""
    prefix, colon, path = typed.partition(":")
    if colon and prefix.lower() in _MODULES:
        if not path:
            raise RedError(f"--report {typed} has no path after the colon; is a variable unset?")
        return ReportTarget(prefix.lower(), Path(os.path.expanduser(path)), typed)
    extension = Path(typed).suffix.lower()[1:]
    kind = "html" if extension == "htm" else extension
    if kind not in _MODULES:
        raise RedError(
            f"{typed}: a report's name must end in .json, .csv, .md, .xml or .html, "
            "or start with the kind, as in md:PATH"
        )
    return ReportTarget(kind, Path(typed), typed)


def is_report(path: Path) -> bool:
    try:
        if _REPORT.fullmatch(data := path.read_bytes().rstrip()):
            return True
        keys = set(json.loads(data).keys())
    except (OSError, ValueError, AttributeError, RecursionError):
        return False
    # Another program may have sorted a report's keys, or cut it down.
    return keys >= _JSON_KEYS or ("passed" in keys and keys <= _JSON_KEYS)


def save_report(report: Report, target: ReportTarget | Path) -> None:
    target = parse_target(str(target)) if isinstance(target, Path) else target
    module = importlib.import_module(f"redcli.report.formats.{_MODULES[target.kind]}")
    text = module.render(report).rstrip("\n") + "\n"
    deliver(None if target.on_stdout else target.path, text.encode())
