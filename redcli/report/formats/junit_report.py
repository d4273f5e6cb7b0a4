"""The report for a CI server: JUnit XML, with a test case for each result.

It keeps to the Jenkins xUnit plugin's `junit-10.xsd`, which allows no properties in a test case.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain, count
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from redcli.report import figures
from redcli.report.facts import Fact
from redcli.report.figures import Values, finite, joined, phrase, word
from redcli.report.record import Report
from redcli.report.summary import distinctly_named, settings_of, spelled
from redcli.report.text import printable
from redcli.version import __version__

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


def render(report: Report) -> str:
    results = distinctly_named(report).as_json()["results"]
    if report.message:
        results.append({"name": "the run", "status": "error", "message": report.message})
    counts = Counter(values.get("status") for values in results)
    totals = {
        "name": f"red {report.command}".strip(),
        "tests": str(len(results)),
        "failures": str(counts["failed"]),
        "errors": str(counts["error"]),
        "time": f"{sum(map(_seconds, results)):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped=str(counts["skipped"]))
    run = [("version", __version__), ("command_line", printable(report.command_line))]
    run += [(f"settings.{key}", text) for key, text in settings_of(report, unset_too=True)]
    _add_properties(suite, run)
    for name, values in zip(_case_names(results), results, strict=True):
        _add_case(suite, joined("red", report.command, by="."), name, values)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")


def _case_names(results: Iterable[Values]) -> list[str]:
    """No two alike, as GitLab keeps only the first case of a name."""
    names: dict[str, None] = {}
    for values in results:
        plain = figures.name(values) + phrase(" [{}]", word(values, "label"))
        candidates = chain([plain], (f"{plain} ({number})" for number in count(2)))
        names[next(name for name in candidates if name not in names)] = None
    return list(names)


def _add_case(suite: Element, group: str, name: str, values: Values) -> None:
    case = SubElement(suite, "testcase", classname=group, name=name, time=f"{_seconds(values):.3f}")
    if tag := _TAGS.get(word(values, "status")):
        message = word(values, "message") or word(values, "status")
        SubElement(case, tag, message=message).text = message
    lines = [f"{key}={spelled(item)}" for key, item in values.items() if item is not None]
    # A path that is spelled otherwise, or that ends the marker early, would name another file.
    path = word(values, "output")
    whole = path == values.get("output") and "]]" not in f"{path}]"
    if tag == "failure" and values.get("amplification") and whole:
        lines.append(f"[[ATTACHMENT|{path}]]")  # Shown beside the failure.
    SubElement(case, "system-out").text = "\n".join(lines)
    if warnings := values.get("warnings"):
        SubElement(case, "system-err").text = "\n".join(map(printable, warnings))


def _add_properties(parent: Element, pairs: Iterable[Fact]) -> None:
    properties = SubElement(parent, "properties")
    for name, value in pairs:
        SubElement(properties, "property", name=name, value=value)


def _seconds(values: Values) -> float:
    return finite(values.get("seconds")) or 0.0
