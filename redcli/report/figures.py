"""Reads and spells the figures of a result, any of which may be missing."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from redcli.report.text import printable

Values = Mapping[str, Any]


def finite(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def number(values: Values, key: str, style: str = "g") -> str:
    value = finite(values.get(key))
    return "" if value is None else format(value, style)


def level(values: Values, key: str) -> str:
    """The noise or the residual: in the file's units if it has any, or else in 255ths."""
    if not (measured := values.get("in_units")) or values.get(key) is None:
        return number(values, key, ".2f")
    return f"{number(measured, key, '.4g')} {word(measured, 'unit') or 'dn'}"


def word(values: Values, key: str) -> str:
    value = values.get(key)
    return "" if value is None else printable(value)


def yes_or_no(values: Values, key: str) -> str:
    return "" if values.get(key) is None else "yes" if values[key] else "no"


def size(values: Values, key: str) -> str:
    """Width × height, from [rows, cols]."""
    return "×".join(str(length) for length in reversed(values.get(key) or ()))


def name(values: Values) -> str:
    return word(values, "name") or word(values, "input")


def method(values: Values) -> str:
    return word(values, "label") or joined(word(values, "denoiser"), word(values, "solver"), by=" ")


def decibels(values: Values) -> str:
    return number(values, "psnr", ".2f") or ("identical" if values.get("identical") else "")


def gain(values: Values) -> str:
    after, before = finite(values.get("psnr")), finite(values.get("psnr_input"))
    if after is None or before is None:
        return number(values, "gain", "+.2f")
    return f"{after - before:+.2f}"


def trust(values: Values) -> str:
    return number(values, "psf_trust", ".2f") or word(values, "psf_trust")


def was_left_alone(values: Values) -> bool:
    """Whether no solver ran, so that its figures would be only zeros."""
    return values.get("outcome") == "unchanged" and values.get("resolved") == {}


def without_idle_figures(values: Values) -> Values:
    idle = "noise residual_rms psf psf_size psf_trust denoiser solver preset iterations"
    blanks = dict.fromkeys([*idle.split(), "denoiser_calls", "noise_profile"])
    return {**values, **blanks} if was_left_alone(values) else values


def is_scored(values: Values) -> bool:
    return bool(decibels(values))


def convention(values: Values) -> str:
    """How the PSNR was taken."""
    return joined(
        phrase("channel {}", word(values, "channel")),
        phrase("shave {}", number(values, "shave")),
        phrase("peak {}", number(values, "peak", ".10g")),
        phrase("{} masked", counted(finite(values.get("masked_pixels")) or None, "pixel")),
    )


def is_about_changes(values: Values) -> bool:
    """A restoration differs in nearly every pixel, so there the count tells a reader little."""
    return values.get("changed_pixels") is not None and "psnr_input" not in values


def share_changed(values: Values) -> str:
    changed, compared = finite(values.get("changed_pixels")), finite(values.get("compared_pixels"))
    if changed is None or not compared:
        return ""
    return f"{Decimal(f'{100 * changed / compared:.3g}'):f}%"  # Never with an exponent.


def standing(values: Values) -> str:
    """The status, or `new` for a new picture that nothing is wrong with."""
    status = word(values, "status")
    return "new" if values.get("new") and status in ("ok", "skipped") else status


def status_line(values: Values) -> str:
    """The standing and its cause. Nothing for a result that is simply ok."""
    if standing(values) == "ok":
        return ""
    return joined(standing(values), word(values, "message"), by=": ")


def phrase(template: str, figure: str) -> str:
    """The template around a figure, or nothing if there is no figure."""
    return template.format(figure) if figure else ""


def joined(*parts: str, by: str = ", ") -> str:
    return by.join(part for part in parts if part)


def counted(count: float | None, noun: str) -> str:
    return "" if count is None else f"{count:.10g} {noun}{'' if count == 1 else 's'}"
