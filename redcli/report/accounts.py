"""What happened to each picture, in words for someone who has never heard of a PSF."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from redcli.report import figures
from redcli.report.figures import Values, counted, finite, joined, number, phrase, word
from redcli.report.record import Entry, Report
from redcli.report.text import printable

_KEPT = "left as it is"
_ESTIMATED_BLURS = {
    "free-form": "camera shake",
    "varying": "uneven camera shake",
    "disk": "missed focus",
    "gaussian": "softness",
}
_FOUND_BLURS = {
    "shake": "shaken, but no blur that fits was found",
    "focus": "out of focus, but no blur that fits was found",
    "softness": "a little soft",
    "depth": "sharp before a soft background (--psf depth:auto sharpens that too)",
}
_NOISES = {"correlated": "grain", "photon": "photon noise", "compression": "compression artefacts"}
_OUTCOMES = {"restored": "restored", "partly": "partly restored", "unchanged": "unchanged"}


def with_accounts(report: Report) -> Report:
    """Each result gains an `account`, a phrase that is only shown and never saved."""
    entries = [
        replace(entry, values={**entry.values, "account": _account(entry, report)})
        for entry in report.entries
    ]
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


def _destination(results: Sequence[Values]) -> list[str]:
    written = [v for v in results if v.get("output") and v.get("outcome")]
    if not written:
        return []
    folders = [os.path.dirname(values["output"]) for values in written]
    if folders == [os.path.dirname(values["input"]) for values in written]:
        return [f"Written beside the originals, as in {word(written[0], 'output')}"]
    return [f"Written to {printable(os.path.join(os.path.commonpath(folders) or '.', ''))}"]


def _account(entry: Entry, report: Report) -> str:
    values = entry.values
    if entry.status == "error" and not values.get("output"):
        return ""
    if report.command == "score":
        return _compared(values)
    if "outcome" not in values:
        if "size" in values and report.command == "degrade":
            return _degraded(values)
        return "already done, and kept" if entry.status == "skipped" else ""
    if report.command == "superres":
        account = _enlarged(values)
    elif report.command == "denoise":
        account = _denoised(values)
    elif report.command == "inpaint":
        account = _inpainted(values)
    elif report.command == "deblur":
        account = _deblurred(entry)
    else:
        return ""
    after, before = finite(values.get("psnr")), finite(values.get("psnr_input"))
    worse = after is not None and before is not None and round(after - before, 2) < 0
    return account + ", but further from the reference" * worse


def _removed(what: str, values: Values, unit: str = "frame") -> str:
    how = "partly removed" if values["outcome"] == "partly" else "removed"
    frames = finite(values.get("frames"))
    return f"{what}, {how}" + (f" from {counted(frames, unit)}" if frames and frames > 1 else "")


def _only_filled(values: Values) -> bool:
    """Whether masked or speckled pixels are all that changed."""
    return values["outcome"] == "restored" and values.get("resolved") == {}


def _deblurred(entry: Entry) -> str:
    values = entry.values
    name, trust = word(values, "psf"), finite(values.get("psf_trust"))
    estimated = trust is not None
    if values["outcome"] == "unchanged" and not figures.was_left_alone(values):
        return f"no better for deblurring, {_KEPT}"
    if estimated and values["outcome"] != "unchanged" and values.get("frames", 1) > 1:
        return _removed("blur", values)  # The PSF at hand is only the first frame's.
    if values["outcome"] == "unchanged" or (estimated and name == "none"):
        found = "already sharp" if trust == 1 else "no blur could be found"
        found = next(
            (_FOUND_BLURS[n] for n in values.get("found") or () if n in _FOUND_BLURS), found
        )
        found = found if estimated else "nothing to deblur"
        return f"{found}, {'some pixels filled in' if _only_filled(values) else _KEPT}"
    if name == "depth":
        return "out of focus in places, sharpened"
    if entry.psf is not None and entry.psf.ndim == 3:
        return _removed("blur in 3-D", values, "plane")
    if entry.psf is not None and entry.psf.size == 1:
        return _removed("no blur given; noise", values)
    kind = _ESTIMATED_BLURS.get(name.partition(":")[0], "blur") if estimated else "blur"
    return _removed(
        ("uneven blur" if entry.psf_field and not estimated else kind) + _length(entry), values
    )


def _length(entry: Entry) -> str:
    if entry.psf is None:
        return ""
    from redcli.report.blur_length import blur_length

    field = entry.psf_field
    psfs = field.psfs.reshape(-1, *field.psfs.shape[2:]) if field else [entry.psf]
    longest = max(round(max(map(blur_length, psfs))), 1)
    return f" of {'up to' if field else 'about'} {counted(longest, 'pixel')}"


def _denoised(values: Values) -> str:
    if values["outcome"] == "unchanged":
        return f"no noise to remove, {_KEPT}"
    if _only_filled(values):
        return "no noise removed, some pixels filled in"
    return _removed(
        _NOISES.get((values.get("noise_profile") or {}).get("kind", ""), "noise"), values
    )


def _enlarged(values: Values) -> str:
    how = {"unchanged": "by interpolation only", "partly": "partly by interpolation"}
    size = phrase(" to {} pixels", figures.size(values, "size"))
    return joined(
        f"enlarged ×{number(values, 'scale', '.3g')}{size}", how.get(values["outcome"], "")
    )


def _inpainted(values: Values) -> str:
    share = finite(values.get("set_aside"))
    if not share:
        return f"nothing was masked, {_KEPT}"
    return f"holes in {f'{share:.0%}' if share >= 0.01 else 'under 1%'} of the picture, filled"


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
