"""What is done about the findings where the user names no remedy, or insists on one."""

from dataclasses import replace

from redcli.operators import psf as psfs
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.blurs import UnknownBlur, UnknownFilter
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.findings import Findings
from redcli.restore.settings import Degradation

_CRISP = 0.5  # A spread, in pixels, that a picture needs in order not to look jagged.
_MODEST = 1.5  # Removing a wider Gaussian that is only a guess leaves halos.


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


def with_softness(blur: BlurEstimate, findings: Findings, boundary: str) -> BlurEstimate:
    """In place of no blur, the softness that even the sharpest part of the picture has."""
    spread = findings.blur.least_spread
    if is_blur(blur) or spread <= _CRISP:
        return blur
    name = f"gaussian:{min(spread, _MODEST):.2f}"
    model = ConvolutionModel(psfs.from_spec(name, 1, "center"), 1, "center", boundary)
    return BlurEstimate(model, name, confidence=1.0)
