"""The report for a CI server: JUnit XML, with a test case for each result."""

from collections import Counter
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from redcli.report import figures
from redcli.report.facts import Fact, facts_of
from redcli.report.figures import Values, finite, joined, phrase, word
from redcli.report.record import Report
from redcli.report.summary import settings_of, spelled
from redcli.report.text import printable
from redcli.version import __version__

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


def render(report: Report) -> str:
    results = report.as_json()["results"]
    counts = Counter(values.get("status") for values in results)
    totals = {
        "name": f"red {report.command}",
        "tests": str(len(results)),
        "failures": str(counts["failed"]),
        "errors": str(counts["error"]),
        "time": f"{sum(map(_seconds, results)):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped=str(counts["skipped"]))
    run = [("version", __version__), ("command_line", printable(report.command_line))]
    _add_properties(suite, run + [(f"settings.{key}", text) for key, text in settings_of(report)])
    for values in results:
        _add_case(suite, f"red.{report.command}", values)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")


def _add_case(suite: Element, group: str, values: Values) -> None:
    name = figures.name(values) + phrase(" [{}]", word(values, "label"))
    case = SubElement(suite, "testcase", classname=group, name=name, time=f"{_seconds(values):.3f}")
    _add_properties(
        case, ((key, spelled(item)) for key, item in values.items() if item is not None)
    )
    if tag := _TAGS.get(word(values, "status")):
        message = word(values, "message") or word(values, "status")
        SubElement(case, tag, message=message).text = message
    if lines := joined(*(f"{heading}: {fact}" for heading, fact in facts_of(values)), by="\n"):
        SubElement(case, "system-out").text = lines
    if warnings := values.get("warnings"):
        SubElement(case, "system-err").text = "\n".join(map(printable, warnings))


def _add_properties(parent: Element, pairs: Iterable[Fact]) -> None:
    properties = SubElement(parent, "properties")
    for name, value in pairs:
        SubElement(properties, "property", name=name, value=value)


def _seconds(values: Values) -> float:
    return finite(values.get("seconds")) or 0.0
