"""What happened to each picture, in words for someone who has never heard of a PSF."""

import os
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from redcli.report import figures
from redcli.report.figures import Values, counted, finite, joined, number, phrase, word
from redcli.report.record import Entry, Report
from redcli.report.text import printable

RESTORING = ("fix", "deblur", "superres", "denoise", "merge", "inpaint")

_KEPT = "left as it is"
_FAULTS = {
    "shake": "camera shake",
    "focus": "missed focus",
    "softness": "softness",
    "depth": "a soft background",
    "noise": "noise",
    "compression": "compression artefacts",
}
_GRAIN = ("noise", "compression")
_DEGREES, _NOISE_LEVELS = ("slight ", "", "heavy "), (4, 12)  # In 255ths of the contrast.
_ESTIMATED_BLURS = {"free-form": "shake", "disk": "focus"}
_NOISES = {"correlated": "grain", "photon": "photon noise", "compression": "compression artefacts"}
_OUTCOMES = {"restored": "restored", "partly": "partly restored", "unchanged": "unchanged"}
_SHARPENS_BACKGROUND = "To sharpen the background too, give --psf depth:auto"


class Account(NamedTuple):
    """What was wrong, what was done about it, and what to try for the rest."""

    wrong: str = ""
    done: str = ""
    advice: str = ""


def with_accounts(report: Report) -> Report:
    """Each result gains the phrases of its account, which are only shown and never saved."""
    entries = []
    for entry in report.entries:
        account = _account(entry, report)
        told = {**account._asdict(), "account": joined(account.wrong, account.done)}
        entries.append(replace(entry, values={**entry.values, **told}))
    return replace(report, entries=entries)


def sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:]}."


def opening(results: Sequence[Values]) -> list[str]:
    """How a batch of restorations went, and where it was written."""
    counts = Counter(
        "with an error"
        if values.get("status") == "error"
        else _OUTCOMES.get(word(values, "outcome"), "already done")
        for values in results
    )
    kinds = (*_OUTCOMES.values(), "already done", "with an error")
    parts = joined(*(f"{counts[kind]} {kind}" for kind in kinds if counts[kind]))
    return [f"{counted(len(results), 'picture')}: {parts}.", *_destination(results)]


def opening_of_dry_run(results: Sequence[Values]) -> list[str]:
    names = {**_FAULTS, "nothing": "nothing wrong", "error": "an error"}
    counts = Counter(
        name for values in results for name in values.get("found", ["error"]) or ["nothing"]
    )
    parts = joined(*(f"{counts[key]} with {name}" for key, name in names.items() if counts[key]))
    step = " To mend them, leave out --dry-run." * any(counts[key] for key in _FAULTS)
    return [f"{counted(len(results), 'picture')}: {parts}.", f"No picture was written.{step}"]


def _destination(results: Sequence[Values]) -> list[str]:
    written = [v for v in results if v.get("output") and v.get("outcome")]
    if not written:
        return []
    folders = [os.path.dirname(values["output"]) for values in written]
    if folders == [os.path.dirname(values["input"]) for values in written]:
        return [f"Written beside the originals, as in {word(written[0], 'output')}"]
    return [f"Written to {printable(os.path.join(os.path.commonpath(folders) or '.', ''))}"]


def _account(entry: Entry, report: Report) -> Account:
    values, command = entry.values, report.command
    if entry.status == "error" and not values.get("output"):
        return Account()
    if command == "score":
        return Account(done=_compared(values))
    if "outcome" not in values:
        if "size" in values and command == "degrade":
            return Account(done=_degraded(values))
        if "found" in values:
            return Account(_found(values) or "nothing wrong")
        return Account(done="already done, and kept" * (entry.status == "skipped"))
    if command not in RESTORING:
        return Account()
    if command == "inpaint":
        account = _inpainted(values)
    elif command == "merge":
        account = _merged(values)
    elif values.get("scale", 1) != 1:
        account = _enlarged(values, command)
    elif command == "denoise" or (command == "fix" and values.get("psf") is None):
        account = _denoised(values, command)
    else:
        account = _deblurred(entry, command)
    after, before = finite(values.get("psnr")), finite(values.get("psnr_input"))
    worse = after is not None and before is not None and round(after - before, 2) < 0
    done = account.done + _steering(values, report.settings)
    return account._replace(done=done + ", but further from the reference" * worse)


def _steering(values: Values, settings: Values) -> str:
    if values["outcome"] == "unchanged":
        return ""
    amount = phrase("amount {}", number(settings, "amount"))
    return phrase(" ({})", joined(amount, "within the mask" * bool(settings.get("only"))))


def _fault(values: Values) -> str | None:
    return next((name for name in values.get("found") or () if name not in _GRAIN), None)


def _grain(values: Values) -> str:
    """The noise that was found, and how strong it is."""
    name = next((_FAULTS[name] for name in values.get("found") or () if name in _GRAIN), "")
    level = finite(values.get("noise_level"))
    return name and f"{'' if level is None else _DEGREES[bisect(_NOISE_LEVELS, level)]}{name}"


def _blur(values: Values) -> str:
    """The blur that was found, and how large it is."""
    fault, size = _fault(values), finite(values.get("blur_size"))
    return _FAULTS[fault] + (_about(size) if size and fault != "depth" else "") if fault else ""


def _about(length: float, how: str = "about") -> str:
    return f" of {how} {counted(max(round(length), 1), 'pixel')}"


def _found(values: Values) -> str:
    return joined(_blur(values), _grain(values), by=" and ")


def _removed(values: Values, unit: str = "frame") -> str:
    if values["outcome"] == "unchanged":
        return _KEPT
    how = "partly removed" if values["outcome"] == "partly" else "removed"
    frames = finite(values.get("frames"))
    return how + (f" from {counted(frames, unit)}" if frames and frames > 1 else "")


def _only_filled(values: Values) -> bool:
    """Whether masked or speckled pixels are all that changed."""
    return values["outcome"] == "restored" and values.get("resolved") == {}


def _advice(values: Values, command: str, grain_is_left: bool = False) -> str:
    """For a picture that was not deblurred. Where that was tried, a warning has the next step."""
    fault, deblurs = _fault(values), command in ("fix", "deblur")
    if grain_is_left and _grain(values):
        return "To remove the noise, use red fix or red denoise"
    if fault == "depth":
        return _SHARPENS_BACKGROUND if deblurs and values.get("scale", 1) == 1 else ""
    return "To remove the blur too, use red fix" if fault and not deblurs else ""


def _deblurred(entry: Entry, command: str) -> Account:
    values = entry.values
    name, trust = word(values, "psf"), finite(values.get("psf_trust"))
    estimated, unchanged = trust is not None, values["outcome"] == "unchanged"
    if unchanged or (estimated and name == "none"):
        done = "some pixels filled in" if _only_filled(values) else _KEPT
        advice = _advice(values, command, command == "deblur")
        if not (figures.was_left_alone(values) or _only_filled(values)):
            return Account(_found(values) or "no better for deblurring", done, advice)
        good = "nothing wrong" if command == "fix" else "already sharp"
        unfound = good if trust == 1 else "no blur could be found"
        return Account(
            _found(values) or (unfound if estimated else "nothing to deblur"), done, advice
        )
    if name == "depth":
        return Account("out of focus in places", "sharpened")
    if entry.psf is not None and entry.psf.ndim == 3:
        return Account("blur in 3-D", _removed(values, "plane"))
    if entry.psf is not None and entry.psf.size == 1:
        return Account("no blur given; noise", _removed(values))
    if estimated and values.get("frames", 1) > 1:  # The PSF at hand is only the first frame's.
        return Account("blur", _removed(values))
    if estimated and name.startswith("gaussian"):  # It may be only a part of what was found.
        wrong = joined(_blur(values) or "slight softness", _grain(values), by=" and ")
        return Account(wrong, "partly " * (values["outcome"] == "partly") + "sharpened")
    fault = _fault(values) if _fault(values) != "depth" else None
    fault = "shake" if entry.psf_field else fault or _ESTIMATED_BLURS.get(name.partition(":")[0])
    kind = "uneven " * bool(entry.psf_field) + (_FAULTS[fault] if estimated and fault else "blur")
    return Account(joined(kind + _length(entry), _grain(values), by=" and "), _removed(values))


def _length(entry: Entry) -> str:
    if entry.psf is None:
        return ""
    from redcli.report.blur_length import blur_length

    field = entry.psf_field
    psfs = field.psfs.reshape(-1, *field.psfs.shape[2:]) if field else [entry.psf]
    return _about(max(map(blur_length, psfs)), "up to" if field else "about")


def _denoised(values: Values, command: str) -> Account:
    blur, advice = _blur(values), _advice(values, command)
    if values["outcome"] == "unchanged":
        faint = "no noise to remove" if figures.was_left_alone(values) else "faint noise"
        return Account(_found(values) or faint, _KEPT, advice)
    if _only_filled(values):
        return Account(blur, "no noise removed, some pixels filled in", advice)
    kind = _grain(values) or _NOISES.get((values.get("noise_profile") or {}).get("kind", ""))
    wrong = joined(blur, kind or "noise", by=" and ")
    return Account(wrong, "only the noise " * bool(blur) + _removed(values), advice)


def _enlarged(values: Values, command: str) -> Account:
    how = {"unchanged": "by interpolation only", "partly": "partly by interpolation"}
    size = phrase(" to {} pixels", figures.size(values, "size"))
    done = joined(
        f"enlarged ×{number(values, 'scale', '.3g')}{size}", how.get(values["outcome"], "")
    )
    if values.get("deblurred_first"):
        return Account(_found(values), f"deblurred and {done}")
    return Account(_found(values), done, _advice(values, command))


def _merged(values: Values) -> Account:
    used = sum(frame["weight"] > 0 for frame in values["merged"])
    count = f"{used} of " * (used < values["frames"]) + counted(values["frames"], "frame")
    size = phrase(" into {} pixels", figures.size(values, "size")) * (values["scale"] != 1)
    return Account(done=f"{count} merged{size}")


def _inpainted(values: Values) -> Account:
    share = finite(values.get("set_aside"))
    if not share:
        return Account("nothing was masked", _KEPT)
    area = f"{share:.0%}" if share >= 0.01 else "under 1%"
    done = _KEPT if values["outcome"] == "unchanged" else "filled"
    return Account(f"holes in {area} of the picture", done)


def _degraded(values: Values) -> str:
    shrunk = values.get("scale", 1) != 1
    done = joined(
        "blurred" * (values.get("psf") not in (None, "none", "bicubic")),
        f"shrunk to {figures.size(values, 'size')} pixels" * shrunk,
        "noise added" * bool(values.get("noise") or values.get("photon_gain")),
    )
    return done or "copied with no damage"


def _compared(values: Values) -> str:
    if values.get("other_differences") and not values.get("changed_pixels"):
        return "differs from the reference, but not in its pixels"
    if values.get("identical") and not values.get("changed_pixels"):
        return "identical to the reference"
    if values.get("changed_pixels") == 0:
        return "within the threshold of the reference"
    return phrase("differs from the reference in {} of its pixels", figures.share_changed(values))
