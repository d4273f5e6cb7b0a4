"""The report for spreadsheets: a row for each result, each with the settings of the run."""

import csv
import io
from typing import Any

from redcli.report.record import Report
from redcli.report.summary import spelled

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def render(report: Report) -> str:
    whole = report.as_json()
    run = {key: whole[key] for key in ("command", "version", "format", "command_line")}
    run |= _flattened({"settings": whole["settings"]})
    results = [_flattened(values) for values in whole["results"]]
    if report.message:
        results.append({"status": "error", "message": report.message})
    keys = dict.fromkeys(["input", "status", *(key for row in results for key in row), *run])
    text = io.StringIO()
    # Quoted text is not split by a spreadsheet that also takes semicolons as separators.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_cell, keys))
    for result in results or [{}]:
        row = run | result
        writer.writerow(_cell(row.get(key)) for key in keys)
    return text.getvalue()


def _flattened(values: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flattened(value).items()}
        else:
            flat[key] = value
    return flat


def _cell(value: object) -> object:
    if value is None or value == []:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    text = spelled(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
