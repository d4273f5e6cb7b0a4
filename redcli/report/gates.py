"""Limits on quality. A limit that cannot be checked is an error, never a pass."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from redcli.errors import RedError
from redcli.files.quiet import cause_of
from redcli.report.figures import Values, convention, counted, finite, share_changed
from redcli.report.record import FORMAT

_LARGEST_BASELINE = 256 * 2**20
_SAVED_PRECISION = (
    1e-6  # In dB. A report keeps nine digits, and a run must not fail against itself.
)


@dataclass(frozen=True)
class PixelLimit:
    """A number of pixels, or a percentage of those compared. As text, it is what was typed."""

    amount: Fraction
    typed: str

    def __str__(self) -> str:
        return self.typed

    def allows(self, changed: int, compared: int) -> bool:
        return changed <= self.amount * (Fraction(compared, 100) if "%" in self.typed else 1)


def parse_pixel_limit(typed: str) -> PixelLimit:
    match = re.fullmatch(r"\s*(?:(\d{1,18})|(\d{0,3}\.?\d{1,18}(?:[eE]-\d{1,2})?)\s*%)\s*", typed)
    if not match or (match[2] and Fraction(match[2]) > 100):
        raise RedError(
            f"--max-changed is a whole number of pixels, or a share up to 100% such as 0.5%, "
            f"not {typed!r}"
        )
    return PixelLimit(Fraction(match[1] or match[2]), "".join(typed.split()))


class Baseline:
    """The results of an earlier report."""

    def __init__(self, path: Path, results: Iterable[Values]) -> None:
        self.path = path
        self._results: dict[tuple[str, str, str], list[Values]] = defaultdict(list)
        for result in results:
            for key in _keys(result):
                self._results[key].append(result)

    def lacks(self, values: Values) -> bool:
        """Whether the picture is not in the baseline, or had no reference then."""
        found = [result for key in _keys(values) for result in self._results.get(key, [])]
        return all(result.get("new") and _psnr(result) is None for result in found)

    def psnr_of(self, values: Values) -> float:
        """The earlier PSNR of the same picture, taken the same way. Infinite if identical."""
        earlier = self._find(values)
        figure = _psnr(earlier)
        if figure is None:
            raise RedError(f"the baseline {self.path} has no PSNR for this picture")
        if not _same_convention(earlier, values):
            raise RedError(
                f"the baseline {self.path} took its PSNR another way "
                f"({convention(earlier) or 'not stated'}; now {convention(values)})"
            )
        return figure

    def _find(self, values: Values) -> Values:
        ambiguous = False
        for key in _keys(values):
            found = self._results.get(key, [])
            if len({(_psnr(result), convention(result)) for result in found}) == 1:
                return found[0]
            ambiguous = ambiguous or bool(found)
        count = "several results" if ambiguous else "no result"
        raise RedError(f"the baseline {self.path} has {count} for this picture")


def read_baseline(path: Path | str) -> Baseline:
    path = Path(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(_LARGEST_BASELINE + 1)
    except OSError as error:
        raise RedError(f"{path}: cannot be read: {cause_of(error)}") from error
    if len(data) > _LARGEST_BASELINE:
        raise RedError(f"{path}: a baseline may be at most {_LARGEST_BASELINE >> 20} MB")
    try:
        report = json.loads(data)  # Given bytes, it finds the encoding and drops a BOM.
    except (ValueError, RecursionError) as error:
        raise RedError(f"{path}: not a JSON report of red: {cause_of(error)}") from error
    results = report.get("results") if isinstance(report, dict) else None
    if not (isinstance(results, list) and all(isinstance(result, dict) for result in results)):
        raise RedError(f"{path}: not a JSON report of red: it has no list of results")
    if report.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise RedError(f"{path}: this report's format needs a later version of red")
    if report.get("message"):
        raise RedError(f"{path}: is the report of a run that did not finish, so it is no baseline")
    return Baseline(path, results)


@dataclass(frozen=True)
class Gates:
    """A baseline without `max_drop` allows no drop at all."""

    min_psnr: float | None = None
    min_ssim: float | None = None
    baseline: Baseline | None = None
    max_drop: float | None = None
    max_changed: PixelLimit | None = None
    allow_new: bool = False

    def __post_init__(self) -> None:
        limits = {"min-psnr": self.min_psnr, "min-ssim": self.min_ssim, "max-drop": self.max_drop}
        for flag, limit in limits.items():
            if limit is not None and finite(limit) is None:
                raise RedError(f"--{flag} must be a finite number, not {limit}")
        if self.max_drop is not None and self.baseline is None:
            raise RedError("--max-drop needs --baseline, the earlier JSON report")

    @property
    def any(self) -> bool:
        limits = (self.min_psnr, self.min_ssim, self.baseline, self.max_changed)
        return any(limit is not None for limit in limits)

    def judge(self, values: dict[str, Any]) -> None:
        """Mark a result that misses a gate as failed, and one that cannot be judged as an error."""
        if not self.any or values.get("status") == "error" or values.get("new"):
            return
        baseline = self.baseline
        if self.allow_new and baseline and baseline.lacks(values):
            values.update(new=True, message="it is not in the baseline")
            baseline = None
        try:
            misses = [*self._quality_misses(values, baseline), *self._changed_misses(values)]
        except RedError as error:
            values.update(status="error", message=f"a gate cannot be evaluated: {error}")
            return
        if misses:
            values.update(status="failed", message="; ".join(misses))

    def _changed_misses(self, values: Values) -> Iterator[str]:
        if self.max_changed is None:
            return
        changed, compared = values.get("changed_pixels"), values.get("compared_pixels")
        if changed is None or compared is None:
            raise RedError("the changed pixels were not counted")
        if others := values.get("other_differences"):
            yield f"{' and '.join(others)} changed, which --max-changed does not allow"
        if not self.max_changed.allows(changed, compared):
            yield (
                f"{counted(changed, 'pixel')} changed ({share_changed(values)}), "
                f"more than --max-changed {self.max_changed}"
            )

    def _quality_misses(self, values: Values, baseline: Baseline | None) -> Iterator[str]:
        psnr = _psnr(values)
        if psnr is None:
            skipped = values.get("status") == "skipped"
            raise RedError(f"there is no PSNR{', as the picture was skipped' if skipped else ''}")
        earlier = baseline.psnr_of(values) if baseline else None
        if values.get("identical"):
            return
        if self.min_psnr is not None and psnr < self.min_psnr:
            shown = _apart(psnr, self.min_psnr, 2)
            yield f"PSNR {shown} dB is below --min-psnr {self.min_psnr:.9g}"
        if self.min_ssim is not None:
            ssim = finite(values.get("ssim"))
            if ssim is None:
                raise RedError("there is no SSIM, which needs 3x3 pixels with none missing")
            if ssim < self.min_ssim:
                shown = _apart(ssim, self.min_ssim, 4)
                yield f"SSIM {shown} is below --min-ssim {self.min_ssim:.9g}"
        allowed = self.max_drop or 0.0
        if earlier == math.inf:
            yield f"PSNR is {psnr:.2f} dB, and in the baseline the pictures were identical"
        elif earlier is not None and earlier - psnr > allowed + _SAVED_PRECISION:
            yield (
                f"PSNR fell by {_apart(earlier - psnr, allowed, 2)} dB from the baseline's "
                f"{earlier:.2f}, more than --max-drop {allowed:.9g}"
            )


def _keys(values: Values) -> list[tuple[str, str, str]]:
    label = str(values.get("label") or "")
    return [(key, str(values[key]), label) for key in ("name", "input") if values.get(key)]


def _psnr(values: Values) -> float | None:
    return math.inf if values.get("identical") else finite(values.get("psnr"))


def _same_convention(earlier: Values, values: Values) -> bool:
    peaks = [finite(result.get("peak")) or 0.0 for result in (earlier, values)]
    masked = {finite(result.get("masked_pixels")) or 0 for result in (earlier, values)}
    return (
        math.isclose(*peaks, rel_tol=1e-8)
        and len(masked) == 1
        and all(earlier.get(key) == values.get(key) for key in ("channel", "shave"))
    )


def _apart(figure: float, limit: float, decimals: int) -> str:
    """The figure, with enough decimals to show which side of the limit it is on."""
    while decimals < 12 and (round(figure, decimals) - limit) * (figure - limit) <= 0:
        decimals += 1
    return f"{figure:.{decimals}f}"
