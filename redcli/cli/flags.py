"""From parsed flags to the settings that the layers below take."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from redcli.arrays import Denoiser
from redcli.cli.console import complain
from redcli.denoisers import ENGINES, load_denoiser
from redcli.errors import RedError
from redcli.files.selection import Selection
from redcli.jobs.inputs import JobConfig
from redcli.jobs.pictures import IoOptions
from redcli.operators import psf as psfs
from redcli.report.gates import Gates, read_baseline
from redcli.report.metrics import Convention
from redcli.restore.blurs import with_blur
from redcli.restore.choices import NO_MOSAIC
from redcli.restore.noise_level import parse_noise
from redcli.restore.presets import PRESETS, Preset
from redcli.restore.settings import Degradation, Method, Sizing

Flags = dict[str, Any]


def _given(kind: type, flags: Flags) -> Flags:
    return {f.name: flags[f.name] for f in fields(kind) if flags.get(f.name) is not None}


def psf_file(flags: Flags) -> Path | None:
    spec = flags.get("psf")
    return None if spec is None or psfs.is_spec(spec) else Path(spec)


def files_read(flags: Flags) -> list[Path]:
    """What the flags name, and so must not be written over."""
    named = psf_file(flags), *map(flags.get, ("baseline", "mask", "only"))
    return [path for path in named if path]


def degradation_from(flags: Flags, simulated: bool) -> Degradation:
    """A command that has no `--noise` has only holes to deal with."""
    if "noise" not in flags:
        return Degradation(noise=parse_noise(0), only_holes=True, bayer=flags.get("bayer"))
    sizing = Sizing(flags.get("scale", 1), flags.get("width"), flags.get("height"))
    if simulated and sizing.scale is None:
        raise RedError("--simulate shrinks by a factor; give --scale, not --width or --height")
    degradation = Degradation(
        grid=flags.get("grid", "center"),
        boundary=flags.get("boundary", "open"),
        noise=parse_noise("auto" if flags["noise"] is None else flags["noise"]),
        linear=flags.get("linear"),
        voxel=flags.get("voxel") or (),
        axes=flags.get("axes"),
        bayer=flags.get("bayer", NO_MOSAIC),
        demosaic=flags.get("demosaic", False),
        as_found="dry_run" in flags,
    )
    if simulated and degradation.demosaic:
        raise RedError("--simulate scores against the mosaic itself, so it takes no --demosaic")
    if (psf := flags.get("psf")) is not None or sizing.whole != 1:
        warn = None if flags["quiet"] else partial(complain, "warning")
        corrections = flags["psf_background"], flags["psf_center"]
        psf = ("bicubic" if simulated else "auto") if psf is None else psf
        degradation = with_blur(
            degradation, psf, sizing, *corrections, warn, flags["psf_oversampling"]
        )
    if simulated and degradation.blur:
        degradation.blur.check_simulable()
    return degradation


def engine_from(spec: str | None) -> str | Denoiser | None:
    """A user's denoiser is loaded now, so that a fault in it is found before any work."""
    return spec if spec is None or spec in ENGINES else load_denoiser(spec)


def method_from(flags: Flags) -> Method:
    return Method(**{**_given(Method, flags), "denoiser": engine_from(flags.get("denoiser"))})


def selection_from(flags: Flags) -> Selection:
    return Selection(flags["include"], flags["exclude"])


def io_options_from(flags: Flags) -> IoOptions:
    return IoOptions(**_given(IoOptions, flags))


def convention_from(flags: Flags) -> Convention:
    named = flags.get("preset") or Method.preset
    usual = {PRESETS[name].score_channel for name in ([named] if isinstance(named, str) else named)}
    channel = usual.pop() if len(usual) == 1 else Preset.score_channel
    return Convention(flags["channel"] or channel, flags["shave"], flags["threshold"])


def job_config_from(flags: Flags, simulated: bool) -> JobConfig:
    if simulated and flags.get("reference") is not None:
        raise RedError("--simulate scores against its own input, so it takes no --reference")
    seed = flags["seed"] if simulated else None
    degradation, masked = degradation_from(flags, simulated), flags.get("mask") is not None
    io, convention = io_options_from(flags), convention_from(flags)
    return JobConfig(degradation, io, convention, seed, masked, flags.get("crop"))


def gates_from(flags: Flags, has_reference: bool) -> Gates:
    path, drop = flags["baseline"], flags["max_drop"]
    if drop is not None and path is None:
        raise RedError("--max-drop needs --baseline, the report to compare with")
    baseline = read_baseline(path) if path else None
    gates = Gates(
        flags["min_psnr"],
        flags["min_ssim"],
        baseline,
        (drop or 0.0) if path else None,
        flags["max_changed"],
        flags["allow_new"],
    )
    if gates.any and not has_reference:
        raise RedError("a gate needs a reference of the same size: give --reference or --simulate")
    return gates
