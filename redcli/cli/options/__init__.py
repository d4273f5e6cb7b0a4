"""Every flag that commands share, declared once and checked as it is parsed."""

from redcli.cli.options.base import ANY_PATH, FILE, POSITIVE, command, together
from redcli.cli.options.degradation import (
    bayer,
    enlarging,
    exact_psf,
    forward_model,
    mask,
    mosaic,
    noise,
    psf,
    save_psf,
    scale,
    shrinking,
    stacks,
)
from redcli.cli.options.files import inputs, parallel, reading, selecting, writing
from redcli.cli.options.methods import (
    color,
    denoiser,
    method,
    preset,
    protect,
    sigma_f,
    strength,
    tuning,
    weight,
)
from redcli.cli.options.reports import reference, reporting, scoring, seed, truth
from redcli.cli.value_types import ListOf, Number, Whole

__all__ = [
    "ANY_PATH",
    "FILE",
    "POSITIVE",
    "ListOf",
    "Number",
    "Whole",
    "bayer",
    "color",
    "command",
    "denoiser",
    "enlarging",
    "exact_psf",
    "forward_model",
    "inputs",
    "mask",
    "method",
    "mosaic",
    "noise",
    "parallel",
    "preset",
    "protect",
    "psf",
    "reading",
    "reference",
    "reporting",
    "restoring",
    "save_psf",
    "scale",
    "scoring",
    "seed",
    "selecting",
    "shrinking",
    "sigma_f",
    "stacks",
    "strength",
    "together",
    "truth",
    "tuning",
    "weight",
    "writing",
]

restoring = together(
    writing, noise, mask(), method, truth, scoring, reporting, selecting, reading, parallel
)
