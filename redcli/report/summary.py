"""What a report says to a person, in order, before it is given a form."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from redcli.report import figures, tables
from redcli.report.accounts import RESTORING, opening, opening_of_dry_run, with_accounts
from redcli.report.contenders import with_input
from redcli.report.facts import (
    NO_REFERENCE,
    NOISE_UNITS,
    Fact,
    facts_of,
    heading_of,
    is_unscored,
    lead_of,
    reasons_of,
)
from redcli.report.figures import Values, counted, finite, joined, number, phrase, word
from redcli.report.record import Entry, Report
from redcli.report.tables import Table, tabulate
from redcli.report.text import printable

_SOLVER_FIGURES = dict.fromkeys(("residual_rms", "iterations", "denoiser_calls"))
_MOST_NAMED = 3


@dataclass(frozen=True)
class Card:
    """One result in full. `lead` says in sentences what happened."""

    title: str
    lead: list[str]
    facts: list[Fact]
    status: str


@dataclass(frozen=True)
class Summary:
    """`opening` says in sentences what happened to a batch."""

    cards: list[Card]
    tables: list[Table]
    notes: list[str]
    winner_command: str = ""
    opening: list[str] = field(default_factory=list)


def summarise(report: Report, detailed: bool = True) -> Summary:
    """Unless it is `detailed`, a restoration is told without the solver's figures."""
    report = with_accounts(distinctly_named(report))
    results = [entry.values for entry in report.entries]
    if report.command == "compare":
        winner = word(report.extras, "winner_command")
        return Summary([], _rankings(report), _scoring_notes(results), winner)
    plain = not detailed and report.command in RESTORING
    results = [values | _SOLVER_FIGURES for values in results] if plain else results
    if len(results) == 1:
        return Summary([card_of(results[0])], [], [])
    if report.command == "check-denoiser":
        overview = tabulate("", tables.CHECK_COLUMNS, results)
        return Summary([card_of(values) for values in results], [overview], [])
    tell = opening_of_dry_run if report.settings.get("dry_run") else opening
    told = tell(results) if report.command in RESTORING and results else []
    results = [dict(figures.without_idle_figures(values)) for values in results]
    notes = [
        *_protection_notes(results),
        *_advice_notes(results),
        *_means(results),
        *([] if plain else _method_notes(results)),
        *_scoring_notes(results),
    ]
    table = tabulate("", tables.PLAIN_COLUMNS if plain else tables.PICTURE_COLUMNS, results)
    return Summary([], [table], notes, opening=told)


def card_of(values: Values) -> Card:
    status, facts = word(values, "status"), facts_of(values)
    if line := figures.status_line(values):
        facts.append(("status", line))
    return Card(heading_of(values), lead_of(values), facts, status)


def tally(report: Report) -> str:
    counts = Counter(figures.standing(entry.values) for entry in report.entries)
    parts = [
        f"{counts[kind]} {kind}" for kind in ("ok", "new", "skipped", "failed") if counts[kind]
    ]
    statuses = joined(*parts, counted(counts["error"] or None, "error"))
    return joined(counted(len(report.entries), "result"), statuses, by=": ")


def failures_first(report: Report) -> Report:
    """Then errors, then new pictures. A comparison keeps its own order."""
    if report.command == "compare":
        return report
    ranks = {"failed": 0, "error": 1, "new": 2}
    entries = sorted(report.entries, key=lambda entry: ranks.get(figures.standing(entry.values), 3))
    return replace(report, entries=entries)


def distinctly_named(report: Report) -> Report:
    """Pictures from separate inputs that share a name are called by their whole paths."""
    pictures = {(figures.name(e.values), word(e.values, "input")) for e in report.entries}
    counts = Counter(name for name, _ in pictures)
    entries = [
        replace(entry, values={**entry.values, "name": entry.values.get("input")})
        if counts[figures.name(entry.values)] > 1
        else entry
        for entry in report.entries
    ]
    return replace(report, entries=entries)


def by_picture(entries: Iterable[Entry]) -> list[list[Entry]]:
    groups: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        groups.setdefault((word(entry.values, "input"), figures.name(entry.values)), []).append(
            entry
        )
    return list(groups.values())


def _merit(values: Values) -> float:
    psnr = finite(values.get("psnr"))
    return math.inf if values.get("identical") else -math.inf if psnr is None else psnr


def best_first(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: _merit(entry.values), reverse=True)


def warnings_of(report: Report) -> list[str]:
    lines = (
        joined(figures.name(entry.values), printable(warning), by=": ")
        for entry in distinctly_named(report).entries
        for warning in entry.values.get("warnings") or ()
    )
    return list(dict.fromkeys(lines))


def settings_of(report: Report, unset_too: bool = False) -> list[Fact]:
    settings = Report(report.command, "", report.settings).as_json()["settings"]
    return [
        (printable(key), spelled(value))
        for key, value in settings.items()
        if unset_too or value is not None
    ]


def spelled(value: object) -> str:
    """Text as it is, and anything else as in JSON."""
    if not isinstance(value, str):
        value = json.dumps(value, ensure_ascii=False, default=str)
    return printable(value)


def _rankings(report: Report) -> list[Table]:
    groups = [with_input([entry.values for entry in group]) for group in by_picture(report.entries)]
    rankings = [
        tabulate(
            figures.name(group[0]),
            tables.METHOD_COLUMNS,
            _numbered(sorted(group, key=_merit, reverse=True)),
        )
        for group in groups
    ]
    if len(groups) > 1 and (means := report.extras.get("ranking")):
        rows = _described_means(means, [values for group in groups for values in group])
        title = f"Average over {len(groups)} pictures"
        rankings.append(tabulate(title, tables.MEAN_COLUMNS, _numbered(rows)))
    return rankings


def _described_means(means: Sequence[Values], results: Sequence[Values]) -> list[Values]:
    """The JSON's ranking, with what each row is, and with the input in its place."""
    methods = {v.get("label"): {key: v.get(key) for key in ("denoiser", "solver")} for v in results}
    rows: list[Values] = [{**methods.get(row["label"], {}), **row} for row in means]
    inputs = [values for values in results if values.get("label") == "input"]
    if inputs and all(row["label"] != "input" for row in rows):
        ssims = [values["ssim"] for values in inputs if values["ssim"] is not None]
        psnr = fmean(values["psnr"] for values in inputs)
        place = sum(not row.get("errors") and _merit(row) > psnr for row in rows)
        rows.insert(place, {**inputs[0], "psnr": psnr, "ssim": fmean(ssims) if ssims else None})
    return rows


def _numbered(results: Iterable[Values]) -> list[Values]:
    return [
        {**values, "rank": rank if figures.is_scored(values) else None}
        for rank, values in enumerate(results, 1)
    ]


def _protection_notes(results: Sequence[Values]) -> list[str]:
    return [
        f"{figures.name(values)}: {'; '.join(reasons)}."
        for values in results
        if (reasons := reasons_of(values))
    ]


def _advice_notes(results: Sequence[Values]) -> list[str]:
    notes = []
    for advice in _distinct(word(values, "advice") for values in results):
        names = [figures.name(values) for values in results if values.get("advice") == advice]
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        notes.append(f"{advice} ({', '.join(names[:_MOST_NAMED])}{more}).")
    return notes


def _means(results: Sequence[Values]) -> list[str]:
    def known(key: str) -> list[float]:
        return [value for values in results if (value := finite(values.get(key))) is not None]

    psnrs, ssims = known("psnr"), known("ssim")
    if len(psnrs) < 2:
        return []
    identical = sum(bool(values.get("identical")) for values in results)
    line = joined(
        f"Mean PSNR {fmean(psnrs):.2f} dB"
        + (f" without the {identical} identical" * bool(identical)),
        f"lowest {min(psnrs):.2f} dB",
        f"mean SSIM {fmean(ssims):.4f}" if ssims else "",
    )
    return [f"{line}."]


def _method_notes(results: Sequence[Values]) -> list[str]:
    def shared(key: str) -> str:
        found = _distinct(word(values, key) for values in results)
        return found[0] if len(found) == 1 else ""

    line = joined(
        *(phrase(f"{key} {{}}", shared(key)) for key in ("denoiser", "solver", "preset")),
        phrase("PSF {}", shared("psf")),
        "" if shared("scale") == "1" else phrase("scale {}", shared("scale")),
        phrase("seed {}", shared("seed")),
    )
    notes = [phrase("Made with {}.", line)]
    unitless = [values for values in results if "in_units" not in values]
    if any(number(values, "residual_rms") for values in unitless):
        notes.append(f"Noise and residual_rms are {NOISE_UNITS}.")
    elif any(number(values, "noise") for values in unitless):
        notes.append(f"Noise is {NOISE_UNITS}.")
    return _distinct(notes)


def _scoring_notes(results: Sequence[Values]) -> list[str]:
    scored = [values for values in results if figures.is_scored(values)]
    if not scored:
        return [f"Quality was {NO_REFERENCE}."] if any(map(is_unscored, results)) else []
    unmasked = ({**values, "masked_pixels": None} for values in scored)
    conventions = " or ".join(_distinct(map(figures.convention, unmasked)))
    masked = counted(sum(bool(values.get("masked_pixels")) for values in scored) or None, "picture")
    windows = " or ".join(_distinct(word(values, "window") for values in scored))
    units = "PSNR is in dB" + phrase(" ({})", conventions)
    return [
        joined(units, phrase("SSIM window {}", windows), phrase("{} masked", masked), by="; ") + "."
    ]


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
