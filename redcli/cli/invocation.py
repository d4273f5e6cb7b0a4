"""One call of the command, and the report that it owes even if it cannot start or is stopped."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files import formats
from redcli.files.finding import head_of, identity
from redcli.files.overwriting import OverwriteGuard, refusal
from redcli.files.streams import is_standard_output
from redcli.report.record import Report
from redcli.report.saving import ReportTarget, is_report, parse_target, save_report, to_json

_UNFINISHED = "the run has not finished: it is still going, or was killed"
_OUTPUT_FLAGS = ("-o", "--output", "--report", "--save-psf")


@dataclass
class Invocation:
    """`report` grows as the run goes, and goes to `targets`, and with `json` to the screen."""

    report: Report
    targets: Sequence[ReportTarget]
    json: bool
    picture_on_stdout: bool
    printed: bool = False
    guard: OverwriteGuard | None = None

    @classmethod
    def of(cls, words: Sequence[str], commands: Sequence[str]) -> "Invocation":
        """Read from the bare words, because a command line that cannot be parsed owes one too."""
        command = words[0] if words and words[0] in commands else ""
        pairs = list(_flags_and_values(words))
        outputs = [value for flag, value in pairs if flag in ("-o", "--output")]
        return cls(
            Report(command, shlex.join(["red", *words]), {}),
            _harmless_targets(pairs),
            json=any(flag == "--json" for flag, _ in pairs),
            picture_on_stdout=any(map(is_standard_output, outputs)),
        )

    def outdate_earlier_reports(self) -> None:
        """Replace them before the work: that tries each path, and holds even after a kill."""
        for target in self.targets:
            if not target.is_stream:
                save_report(replace(self.report, message=_UNFINISHED), target)

    def save(self) -> None:
        """Files first: what has gone down a pipe cannot be corrected if one of them fails."""
        for target in sorted(self.targets, key=lambda target: target.is_stream):
            if not (self.json and target.on_stdout):
                save_report(self.report, target)
            if target.is_stream:
                self.targets = [other for other in self.targets if other is not target]

    def print_json(self) -> None:
        stream = sys.stderr if self.picture_on_stdout else sys.stdout
        text, self.printed = to_json(self.report), True
        print(text, file=stream, flush=True)

    def give_up(self, message: str) -> None:
        """Record why the run ended early, wherever that can still be done."""
        self.report.message = message
        for target in self.targets:
            if not (target.on_stdout and (self.json or self.picture_on_stdout)):
                with suppress(RedError, OSError):
                    save_report(self.report, target)
        if self.json and not self.printed:
            with suppress(OSError):
                self.print_json()


def _flags_and_values(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each word as a value, with the flag before it if any, and each flag on its own."""
    flag, flags_ended = "", False
    for word in words:
        if flags_ended or word == "-" or not word.startswith("-"):
            yield flag, word
            flag = ""
        elif word == "--":
            flag, flags_ended = "", True
        elif word.startswith("--"):
            name, equals, value = word.partition("=")
            yield name, value
            flag = "" if equals else name
        else:
            yield word[:2], word[2:]
            flag = "" if word[2:] else word


def check_report(target: ReportTarget, guard: OverwriteGuard) -> None:
    """Any earlier report gives way, since one that is out of date could pass for this run's."""
    path = target.path
    if formats.identify(head_of(path)) or (
        path.suffix.lower() in formats.PICTURE_SUFFIXES and os.path.exists(path)
    ):
        raise RedError(f"{path}: is a picture, which a report is never written over")
    if guard.protects(path) and not is_report(path):
        raise refusal(path, "it is not a report of red")


def _harmless_targets(pairs: Sequence[tuple[str, str]]) -> list[ReportTarget]:
    """The reports asked for that may be written, taking any other word for an input."""
    named = {identity(Path(value)) for flag, value in pairs if value and flag != "--report"}
    inputs = [Path(value) for flag, value in pairs if value and flag not in _OUTPUT_FLAGS]
    guard = OverwriteGuard.around(inputs, overwrite=("--overwrite", "") in pairs)
    targets = []
    for value in dict.fromkeys(value for flag, value in pairs if flag == "--report"):
        with suppress(RedError):
            check_report(target := parse_target(value), guard)
            if identity(target.path) not in named:
                targets.append(target)
    return targets
