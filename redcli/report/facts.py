"""One result in words, as pairs of a heading and a line."""

from redcli.report import figures
from redcli.report.accounts import sentence
from redcli.report.figures import Values, counted, finite, joined, number, phrase, word
from redcli.report.text import printable

Fact = tuple[str, str]

NO_REFERENCE = "not scored, as no reference (a clean original) was given"
NOISE_UNITS = "on a 0-255 scale"
_NOISE_KINDS = {
    "correlated": "coarser than a pixel",
    "photon": "growing with the light",
    "compression": "left by compression",
}
PRINTED_RADIUS = "the paper's printed formula, which cannot exceed 1"


def heading_of(values: Values) -> str:
    source = word(values, "input") or figures.name(values)
    output = word(values, "output")
    source, output = (
        ("standard input" if source == "-" else source),
        ("standard output" if output == "-" else output),
    )
    return joined(source, output, by=" → ")


def lead_of(values: Values) -> list[str]:
    """What happened, why any part was left as shot, and what to try next."""
    lines = word(values, "account"), *reasons_of(values), word(values, "advice")
    return [sentence(line) for line in lines if line]


def reasons_of(values: Values) -> list[str]:
    """A picture that was left wholly as it is has its one reason in its account and a warning."""
    told = values.get("outcome") == "unchanged" and values.get("account")
    return [] if told else [printable(reason) for reason in values.get("protection") or ()]


def facts_of(values: Values) -> list[Fact]:
    facts = (
        _check_facts(values)
        if "spectral_radius" in values
        else _picture_facts(figures.without_idle_figures(values))
    )
    return [(heading, line) for heading, line in facts if line]


def _picture_facts(values: Values) -> list[Fact]:
    return [
        ("PSNR", _psnr(values)),
        ("SSIM", _ssim(values)),
        ("changed", _changed(values)),
        ("reference", word(values, "reference")),
        ("difference", _difference(values)),
        ("blur (PSF)", _psf(values)),
        ("stars", _stars(values)),
        ("noise", _noise(values)),
        ("total light", _light(values)),
        ("size", _size(values)),
        *((f"frame {at}", _frame(each)) for at, each in enumerate(values.get("merged", ()), 1)),
        ("method", _method(values)),
        ("work", _work(values)),
        ("quality", NO_REFERENCE if is_unscored(values) else ""),
    ]


def is_unscored(values: Values) -> bool:
    return bool(number(values, "residual_rms")) and not figures.is_scored(values)


def _psnr(values: Values) -> str:
    if not figures.is_scored(values):
        return ""
    figure = "identical" if values.get("identical") else f"{figures.decibels(values)} dB"
    change = joined(
        figure,
        phrase("from {}", number(values, "psnr_input", ".2f")),
        phrase("gain {}", figures.gain(values)),
    )
    return change + phrase(" ({})", figures.convention(values))


def _ssim(values: Values) -> str:
    figure = number(values, "ssim", ".4f")
    before = phrase(", from {}", number(values, "ssim_input", ".4f"))
    return figure and figure + before + phrase(" (window {})", word(values, "window"))


def _changed(values: Values) -> str:
    if not figures.is_about_changes(values):
        return ""
    count = counted(finite(values.get("changed_pixels")), "pixel")
    threshold = number(values, "threshold") if values.get("threshold") else ""
    return count + phrase(
        " ({})", joined(figures.share_changed(values), phrase("threshold {}", threshold))
    )


def _difference(values: Values) -> str:
    gain = phrase("amplified ×{}", number(values, "amplification"))
    return gain and joined(phrase("written to {}", word(values, "output")), gain)


def _noise(values: Values) -> str:
    levels = joined(
        figures.level(values, "noise"),
        phrase("residual_rms {}", figures.level(values, "residual_rms")),
    )
    kind = _NOISE_KINDS.get((values.get("noise_profile") or {}).get("kind", ""), "")
    photons = phrase("photon gain {}", number(values, "photon_gain", ".3g"))
    return joined(
        levels if "in_units" in values else phrase(f"{{}} ({NOISE_UNITS})", levels),
        kind,
        photons,
        phrase("seed {}", word(values, "seed")),
    )


def _light(values: Values) -> str:
    measured = values.get("in_units") or {}
    after, before = finite(measured.get("light")), finite(measured.get("light_input"))
    if after is None or before is None:
        return ""
    change = f" ({(after - before) / abs(before):+.2%})" if before else ""
    return f"{after:.6g}, from {before:.6g}{change}"


def _stars(values: Values) -> str:
    if not (stars := values.get("stars")):
        return ""
    return "PSF measured from {}, FWHM {:.1f}×{:.1f} pixels".format(stars["count"], *stars["fwhm"])


def _psf(values: Values) -> str:
    return joined(
        word(values, "psf"),
        figures.size(values, "psf_size"),
        phrase("estimated, trust {} of 1", figures.trust(values)),
    )


def _size(values: Values) -> str:
    return joined(
        figures.size(values, "size"),
        "" if values.get("frames") == 1 else phrase("{} frames", number(values, "frames")),
        "" if values.get("scale") == 1 else phrase("scale {}", number(values, "scale")),
    )


def _frame(frame: Values) -> str:
    place = frame["shift"] and "shift {:+.2f}, {:+.2f}".format(*frame["shift"])
    return joined(f"weight {frame['weight']:.0%}", place or "another scene", word(frame, "input"))


def _method(values: Values) -> str:
    return joined(
        phrase("denoiser {}", word(values, "denoiser")),
        phrase("solver {}", word(values, "solver")),
        phrase("preset {}", word(values, "preset")),
    )


def _work(values: Values) -> str:
    return joined(
        counted(finite(values.get("iterations")), "iteration"),
        counted(finite(values.get("denoiser_calls")), "denoiser call"),
        phrase("{} s", number(values, "seconds", ".2f")),
        "recovered from divergence" if values.get("recovered") else "",
    )


def _check_facts(values: Values) -> list[Fact]:
    homogeneity = joined(
        figures.yes_or_no(values, "homogeneous"),
        phrase("deviation {} of full scale", number(values, "homogeneity_std", ".2e")),
        phrase("ε = {}", number(values, "epsilon")),
    )
    passivity = joined(
        figures.yes_or_no(values, "passive"),
        phrase("spectral radius {}", number(values, "spectral_radius", ".4f")),
    )
    power = joined(
        counted(finite(values.get("power_iterations")), "iteration"),
        _convergence(values, "converged"),
        phrase("tolerance {}", number(values, "tolerance")),
    )
    gain = phrase("{} dB on white noise", number(values, "denoising_gain", "+.1f"))
    step = joined(number(values, "step_radius", ".4f"), _convergence(values, "step_converged"))
    return [
        ("method", joined(_method(values), phrase("σ_f = {}", number(values, "sigma_f")))),
        ("checked in", "colour" if values.get("channels") == 3 else ""),
        ("denoises", joined(figures.yes_or_no(values, "denoises"), gain)),
        ("homogeneous", homogeneity),
        ("passive", passivity),
        ("power method", power),
        (
            "printed radius",
            phrase(f"{{}} ({PRINTED_RADIUS})", number(values, "printed_radius", ".4f")),
        ),
        ("asymmetry", number(values, "asymmetry", ".3f")),
        ("PSNR", _psnr(values)),
        ("step radius", phrase("{} (the solver's whole step)", step)),
        ("verdict", word(values, "verdict")),
    ]


def _convergence(values: Values, key: str) -> str:
    return "" if values.get(key) is None else "converged" if values[key] else "not converged"
