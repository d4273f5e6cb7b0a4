"""The public functions, on arrays. `redcli` exports them."""

from redcli.library.deblurring import deblur
from redcli.library.degrading import degrade
from redcli.library.denoising import denoise
from redcli.library.enlarging import superres
from redcli.library.fixing import fix
from redcli.library.inpainting import inpaint
from redcli.library.measuring import PsfEstimate, Score, check_denoiser, estimate_psf, score
from redcli.library.merging import merge
from redcli.library.restoring import Restoration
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
    "fix",
    "inpaint",
    "merge",
    "score",
    "solve",
    "superres",
]
