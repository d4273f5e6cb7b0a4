"""Warnings for a picture that red could not help: what was found, what was done, what to try."""

import math

from redcli.estimation.reading import Reading

# Only "looks": a blur that could not be removed may have been misread.
_FAULTS = {
    "shake": "looks shaken",
    "focus": "looks out of focus",
    "depth": "looks partly out of focus",
    "softness": "looks a little soft",
}
_OVERRULE = "to see the result anyway, give --amount 1"
_MODESTLY = "--amount 1 sharpens it modestly"


def _found(reading: Reading) -> str:
    return f"the picture {_FAULTS.get(reading.fault or '', 'may be blurred')}"


def no_blur_fits(reading: Reading) -> str:
    if reading.fault == "shake":
        guess = f"motion:{reading.size:.0f},{-math.degrees(reading.angle) % 180:.0f}"
        step = f"if it is a straight streak, try --psf {guess}"
    elif reading.fault == "softness":
        step = _MODESTLY
    else:
        step = "--psf depth:auto sharpens it region by region"
    return f"{_found(reading)}, but no one blur explains it, so it was not sharpened; {step}"


def no_better(task: str, reading: Reading, estimated: bool) -> str:
    """For a result that the judge rejected. `task` is the forward model's."""
    if task == "enlarging":
        return f"restoring would not improve the picture, so it was only interpolated; {_OVERRULE}"
    if task == "denoising":
        return f"removing the noise would not improve the picture, so it was kept; {_OVERRULE}"
    if estimated:
        return (
            f"{_found(reading)}, but removing the blur would not improve it, so it was not "
            f"sharpened; {_MODESTLY if reading.fault == 'softness' else _OVERRULE}"
        )
    return (
        "restoring it with this PSF would not improve the picture, so it is left as it is; "
        f"check the PSF, or {_OVERRULE}"
    )
