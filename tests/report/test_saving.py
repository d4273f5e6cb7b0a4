import csv
import io
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from redcli import __version__
from redcli.errors import RedError
from redcli.report.formats import csv_report, html_report, junit_report, markdown_report
from redcli.report.saving import parse_target, save_report, to_json
from redcli.report.terminal import show
from redcli.report.text import printable
from tests.report.helpers import AWKWARD_NAMES, checked, comparison, report_of, scored

COMMANDS = ["deblur", "score", "compare", "check-denoiser"]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".md", ".xml", ".html", ".HTM"])
@pytest.mark.parametrize("names", [[], ["a.png"], AWKWARD_NAMES])
def test_every_format_records_the_run(tmp_path, suffix, names):
    report, path = report_of(*map(scored, names)), tmp_path / "new" / f"report{suffix}"
    save_report(report, path)
    text = path.read_text("utf-8")
    given = [key for key, value in report.settings.items() if value is not None]
    for part in (__version__, report.command_line, *given, "min_psnr", "28.5"):
        assert part in text
    assert ("30.52" in text) == bool(names)
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("suffix", "listed"),
    [(".json", True), (".csv", True), (".xml", True), (".md", False), (".html", False)],
)
def test_only_the_formats_for_programs_list_unset_settings(tmp_path, suffix, listed):
    report = report_of(scored("a.png"))
    report.settings["unset_thing"] = None
    save_report(report, path := tmp_path / f"report{suffix}")
    assert ("unset_thing" in path.read_text("utf-8")) == listed


def test_an_unknown_extension_is_refused():
    with pytest.raises(RedError, match=r"report\.txt: .*\.json"):
        parse_target("report.txt")


@pytest.mark.parametrize(
    ("typed", "kind", "path"),
    [
        ("md:summary", "md", "summary"),
        ("XML:C:/out/r.json", "xml", "C:/out/r.json"),
        ("C:/out/r.json", "json", "C:/out/r.json"),
        ("12:30.CSV", "csv", "12:30.CSV"),
    ],
)
def test_a_prefix_chooses_the_kind(typed, kind, path):
    target = parse_target(typed)
    assert (target.kind, target.path, str(target)) == (kind, Path(path), typed)


@pytest.mark.parametrize("module", [csv_report, html_report, junit_report, markdown_report])
def test_every_format_says_why_a_run_ended_early(module):
    report = report_of(scored())
    report.message = "it was cut short"
    assert "it was cut short" in module.render(report)
    assert ": passed" not in module.render(report)


def test_json_is_strict_and_ascii():
    text = to_json(report_of(scored("写.png", psnr=math.inf, ssim=np.float32("nan"))))
    (result,) = json.loads(text)["results"]
    assert text.isascii()
    assert (result["name"], result["psnr"], result["ssim"]) == ("写.png", None, None)


def test_csv_has_no_formulas_and_keeps_negative_numbers():
    names = ["=1+1", "+x", "-x", "@x", " =x", "\t=x", 'a,"b";c.png']
    text = csv_report.render(report_of(*(scored(name, psnr=-1.5) for name in names)))
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["name"] for row in rows] == [*(f"'{n}" for n in names[:5]), r"\t=x", names[6]]
    assert {(row["psnr"], row["settings.gates.min_psnr"]) for row in rows} == {("-1.5", "28.5")}


def test_junit_counts_and_names_the_outcomes():
    statuses = ["ok", "failed", "error", "skipped", "failed", "ok", "ok"]
    results = [
        scored(name, status=status, message=name)
        for name, status in zip(AWKWARD_NAMES, statuses, strict=True)
    ]
    (suite,) = ElementTree.fromstring(junit_report.render(report_of(*results)).encode())
    counts = [suite.get(key) for key in ("tests", "failures", "errors", "skipped")]
    assert counts == ["7", "2", "1", "1"]
    cases = suite.findall("testcase")
    assert [case.get("name") for case in cases] == [printable(name) for name in AWKWARD_NAMES]
    assert cases[1].find("failure").get("message") == AWKWARD_NAMES[1]
    assert cases[2].find("error") is not None


def test_junit_names_are_distinct():
    twins = [scored("x.png", input=f"{folder}/x.png") for folder in "ab"]
    report = report_of(*twins, scored("\n.png"), scored("\\n.png"), scored("y.png"))
    cases = ElementTree.fromstring(junit_report.render(report).encode()).iter("testcase")
    names = [case.get("name") for case in cases]
    assert names == ["a/x.png", "b/x.png", r"\n.png", r"\n.png (2)", "y.png"]
    assert "| b/x.png |" in markdown_report.render(report)


def test_junit_holds_only_what_the_jenkins_schema_allows():
    counts = {"name", "tests", "failures", "errors", "time"}
    endings = {"failure", "error", "skipped"}
    allowed = {  # Attributes and children.
        "testsuites": (counts, {"testsuite"}),
        "testsuite": (counts | {"skipped"}, {"properties", "testcase"}),
        "properties": (set(), {"property"}),
        "property": ({"name", "value"}, set()),
        "testcase": ({"name", "classname", "time"}, endings | {"system-out", "system-err"}),
        **dict.fromkeys(endings, ({"message"}, set())),
        **dict.fromkeys(("system-out", "system-err"), (set(), set())),
    }
    statuses = ("ok", "failed", "error", "skipped")
    results = [scored(f"{s}.png", status=s, warnings=["w"], amplification=5) for s in statuses]
    root = ElementTree.fromstring(junit_report.render(report_of(*results)).encode())
    assert {element.tag for element in root.iter()} == set(allowed)
    for element in root.iter():
        attributes, children = allowed[element.tag]
        assert set(element.attrib) == attributes
        assert {child.tag for child in element} <= children
    printed = root.findall(".//system-out")[1].text.splitlines()
    assert {"psnr=30.52", "[[ATTACHMENT|out/failed.png]]"} <= set(printed)


@pytest.mark.parametrize(
    "name", ["[[ATTACHMENT|.env]].png", "a]][[[ATTACHMENT|.env]]", "../.env]].png", "../.env]"]
)
def test_a_name_cannot_attach_another_file(name):
    failed = scored(name, status="failed", message=name, warnings=[name], amplification=5)
    assert "[[ATTACHMENT|" not in junit_report.render(report_of(failed))


def test_a_name_is_no_command_to_a_ci_server():
    assert printable("::error::a ##vso[b] ##[c]") == r"\x3a:error::a \x23#vso[b] \x23#[c]"
    assert printable("[[1, 2]] a::b ## [c]") == "[[1, 2]] a::b ## [c]"


@pytest.mark.parametrize("command", ["deblur", "compare"])
def test_markdown_shows_names_as_they_are(command):
    report = report_of(*(scored(name, warnings=["w"]) for name in AWKWARD_NAMES), command=command)
    report.command_line = "red ``` x"
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(markdown_report.render(report))
    lines = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for line in lines for part in line} == {"text", "code_inline"}
    texts = {"".join(part.content for part in line) for line in lines}
    for name in map(printable, AWKWARD_NAMES):
        assert {name, f"{name}: w"} <= texts
    assert [token.content for token in tokens if token.type == "fence"] == ["red ``` x\n"]


@pytest.mark.parametrize("module", [markdown_report, html_report])
def test_a_saved_comparison_has_the_average_the_errors_and_the_winner(module):
    report = comparison()
    text = module.render(report)
    for part in ("Average over 2", "the solver diverged", report.extras["winner_command"]):
        assert part in text


@st.composite
def sparse_results(draw):
    full = {**checked(), **scored(label="unet fp", psf_trust=0.5, seed=0, step_radius=0.9)}
    kept = draw(st.sets(st.sampled_from(sorted(full))))
    blank = draw(st.sampled_from([{}, dict.fromkeys(full)]))
    status = draw(st.sampled_from(["ok", "skipped", "failed", "error"]))
    return {**blank, **{key: full[key] for key in kept}, "input": "a.png", "status": status}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(COMMANDS), st.lists(sparse_results(), min_size=2, max_size=3))
def test_any_key_may_be_missing_or_null(command, results):
    report, stream = report_of(*results, command=command, winner_command=None), io.StringIO()
    show(report, stream)
    texts = [module.render(report) for module in (csv_report, junit_report, markdown_report)]
    for text in (stream.getvalue(), html_report.render(report), *texts):
        assert "a.png" in text
        assert "None" not in text
