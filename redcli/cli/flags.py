"""From parsed flags to the settings that the layers below take."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from redcli.arrays import Denoiser
from redcli.cli.console import complain
from redcli.degradation import psf as psfs
from redcli.degradation.measured import centre_psf, psf_warnings, remove_background
from redcli.degradation.noise_level import parse_noise
from redcli.denoisers import ENGINES, load_denoiser
from redcli.errors import RedError
from redcli.jobs.batch import naming
from redcli.jobs.pictures import Handling
from redcli.jobs.subject import Setup
from redcli.report.gates import Gates, read_baseline
from redcli.report.metrics import Convention
from redcli.restore.blurs import blur_from
from redcli.restore.settings import Blur, Degradation, Method
from redcli.restore.simulation import optics_of

Flags = dict[str, Any]


def _given(kind: type, flags: Flags) -> Flags:
    return {f.name: flags[f.name] for f in fields(kind) if flags.get(f.name) is not None}


def psf_file(flags: Flags) -> Path | None:
    spec = flags.get("psf")
    return None if spec is None or psfs.is_spec(spec) else Path(spec)


def files_read(flags: Flags) -> list[Path]:
    """What the flags name, and so must not be written over."""
    return [path for path in (psf_file(flags), flags.get("baseline")) if path]


def _measured_blur(path: Path, flags: Flags) -> Blur:
    from redcli.files.psf_files import read_psf

    if not path.suffix and not path.exists():
        raise RedError(f"PSF {str(path)!r} is neither a file nor a spec such as {psfs.FORMS}")
    kernel = psfs.normalised(read_psf(path), str(path))
    with naming(path):
        kernel = remove_background(kernel) if flags["psf_background"] else kernel
        kernel = centre_psf(kernel) if flags["psf_center"] else kernel
    for warning in () if flags["quiet"] else psf_warnings(kernel):
        complain("warning", f"{path}: {warning}")
    return blur_from(kernel, name=str(path))


def degradation_from(flags: Flags, simulated: bool) -> Degradation:
    scale, grid = flags.get("scale", 1), flags.get("grid", "center")
    blur = None
    if path := psf_file(flags):
        blur = _measured_blur(path, flags)
    elif spec := flags.get("psf") or ("bicubic" if scale > 1 else None):
        blur = blur_from(spec, scale, grid)
    noise = parse_noise("auto" if flags["noise"] is None else flags["noise"])
    degradation = Degradation(
        blur, scale, grid, flags.get("boundary", "open"), noise, flags.get("linear")
    )
    if simulated:
        optics_of(degradation)
    return degradation


def engine_from(spec: str | None) -> str | Denoiser | None:
    """A user's denoiser is loaded now, so that a fault in it is found before any work."""
    return spec if spec is None or spec in ENGINES else load_denoiser(spec)


def method_from(flags: Flags) -> Method:
    return Method(**{**_given(Method, flags), "denoiser": engine_from(flags.get("denoiser"))})


def handling_from(flags: Flags) -> Handling:
    return Handling(**_given(Handling, flags))


def convention_from(flags: Flags) -> Convention:
    paper = flags.get("preset") in ("paper", ["paper"])
    return Convention(flags["channel"] or ("y" if paper else "rgb"), flags["shave"])


def setup_from(flags: Flags, simulated: bool) -> Setup:
    if simulated and flags.get("reference") is not None:
        raise RedError("--simulate scores against its own input, so it takes no --reference")
    seed = flags["seed"] if simulated else None
    return Setup(
        degradation_from(flags, simulated), handling_from(flags), convention_from(flags), seed
    )


def gates_from(flags: Flags, has_reference: bool) -> Gates:
    path, drop = flags["baseline"], flags["max_drop"]
    if drop is not None and path is None:
        raise RedError("--max-drop needs --baseline, the report to compare with")
    baseline = read_baseline(path) if path else None
    gates = Gates(flags["min_psnr"], flags["min_ssim"], baseline, (drop or 0.0) if path else None)
    if gates.any and not has_reference:
        raise RedError("a gate needs a reference of the same size: give --reference or --simulate")
    return gates
