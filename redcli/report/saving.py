"""Writes a report in the format that its file's extension names."""

import importlib
from pathlib import Path

from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.report.formats.json_report import render as to_json
from redcli.report.record import Report

__all__ = ["check_report_path", "save_report", "to_json"]

_FORMATS = {
    ".json": "json_report",
    ".csv": "csv_report",
    ".md": "markdown_report",
    ".xml": "junit_report",
    ".html": "html_report",
    ".htm": "html_report",
}


def check_report_path(path: Path | str) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise RedError(f"{path}: a report's name must end in .json, .csv, .md, .xml or .html")


def save_report(report: Report, path: Path | str) -> None:
    check_report_path(path)
    module = importlib.import_module(f"redcli.report.formats.{_FORMATS[Path(path).suffix.lower()]}")
    write_atomically(Path(path), (module.render(report).rstrip("\n") + "\n").encode())
