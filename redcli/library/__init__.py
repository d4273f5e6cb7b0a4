"""The public functions, on arrays. `redcli` exports them."""

from redcli.library.measuring import PsfEstimate, Score, check_denoiser, estimate_psf, score
from redcli.library.restoring import Restoration, deblur, degrade, denoise, inpaint, superres
from redcli.library.solving import solve

__all__ = [
    "PsfEstimate",
    "Restoration",
    "Score",
    "check_denoiser",
    "deblur",
    "degrade",
    "denoise",
    "estimate_psf",
    "inpaint",
    "score",
    "solve",
    "superres",
]
