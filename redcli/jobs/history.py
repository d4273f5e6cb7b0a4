"""A run's settings in one line, for its outputs to record. It has no path and no date."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from redcli.denoisers import ENGINES
from redcli.operators.psf import is_spec
from redcli.restore.settings import Degradation, Method


def _changed(settings: Any) -> Iterator[tuple[str, Any]]:
    """The plain fields that are not at their defaults."""
    for field in fields(settings):
        value = getattr(settings, field.name)
        if isinstance(value, str | int | float | tuple) and value != field.default:
            yield field.name.rstrip("_"), value


def _command(degradation: Degradation) -> str:
    if degradation.as_found:
        return "fix"
    if degradation.only_holes:
        return "inpaint"
    return "superres" if degradation.resizes else "deblur" if degradation.blur else "denoise"


def describe_step(
    degradation: Degradation,
    method: Method | None,
    seed: int | None,
    more: Mapping[str, str] | None = None,
    merged: int = 0,
) -> str:
    """Without a method, the picture was only degraded. With a seed, it was degraded first."""
    settings = dict(_changed(degradation))
    settings.pop("only_holes", None)
    settings.pop("as_found", None)
    if is_dataclass(degradation.sizing):
        settings |= _changed(degradation.sizing)
    if blur := degradation.blur:
        settings["psf"] = blur.name if is_spec(blur.name) else "file"
    if not degradation.only_holes:
        settings["noise"] = degradation.noise
    if method:
        settings |= _changed(method)
        if engine := method.engine_name:
            settings["denoiser"] = engine if engine in ENGINES else "custom"
    settings |= more or {}
    if seed is not None:
        settings["seed"] = seed
    words = (f"{name}={value}".replace(" ", "") for name, value in sorted(settings.items()))
    command = f"merge frames={merged}" if merged else _command(degradation) if method else "degrade"
    line = " ".join([command, *words])
    return line.encode("ascii", "backslashreplace").decode()
