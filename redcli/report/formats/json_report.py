"""The report for programs: strict JSON, in ASCII."""

import json

from redcli.report.record import Report


def render(report: Report) -> str:
    return json.dumps(report.as_json(), indent=2, allow_nan=False, default=str)
