"""What is done about the findings where the user names no remedy, or insists on one."""

from dataclasses import replace

from redcli.operators import psf as psfs
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.blurs import UnknownBlur, UnknownFilter
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.findings import Findings
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Degradation

_CRISP = 0.5  # A spread, in pixels, that a picture needs in order not to look jagged.
# Removing too wide a Gaussian leaves halos, and too narrow a one does no harm.
_SHARE, _MODEST = 0.75, 1.0  # Of the spread, and pixels at the most.
_TRUSTED = 0.6
_ERROR = 0.01  # Of the contrast: no lens's blur is just a Gaussian.


def at_own_size(degradation: Degradation) -> Degradation:
    """What `fix` looks for first: a blur in the input's own pixels, unless one was given."""
    if not isinstance(degradation.blur, UnknownFilter):
        return degradation
    return replace(degradation, blur=UnknownBlur("auto"), scale=1)


def besides_blur(degradation: Degradation, findings: Findings) -> Degradation | None:
    """What `fix` has left to undo in a picture that was not deblurred, if anything."""
    if degradation.resizes:
        return degradation
    noisy = findings.noise or degradation.noise.kind != "auto"
    return replace(degradation, blur=None) if noisy else None


def is_blur(blur: BlurEstimate | None) -> bool:
    return blur is not None and blur.name != "none"


def leaves_noise(verdict: Verdict, findings: Findings, blur: BlurEstimate) -> bool:
    """Where the judge doubts an estimated blur it keeps the shot, and denoising gains more."""
    doubted = verdict.trust is not None and verdict.trust < _TRUSTED
    return doubted and "noise" in findings.noise and blur.confidence is not None


def with_softness(
    blur: BlurEstimate, findings: Findings, degradation: Degradation, contrast: float
) -> BlurEstimate:
    """For a result that no judge will check: part of the softness of the picture's sharpest parts.

    That stands in for no blur, and for the estimate of a mere softness, which is seldom exact.
    Where `fix` finds no blur and has other work, an amount is a share of that work.
    """
    reading, sought = findings.blur, at_own_size(degradation).blur
    unnamed = isinstance(sought, UnknownBlur) and sought.family == "auto"
    soft = unnamed and reading.fault == "softness"
    busy = degradation.as_found and besides_blur(degradation, findings) and not reading.fault
    if (is_blur(blur) and not soft) or reading.least_spread <= _CRISP or busy:
        return blur
    name = f"gaussian:{min(_SHARE * reading.least_spread, _MODEST):.2f}"
    model = ConvolutionModel(psfs.from_spec(name, 1, "center"), 1, "center", degradation.boundary)
    return BlurEstimate(model, name, confidence=1.0, error=_ERROR * contrast)
