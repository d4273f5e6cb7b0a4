"""Remove blur and noise, and enlarge pictures, by Regularization by Denoising.

The names in `__all__` are the library. Everything in the submodules is internal.
"""

from typing import TYPE_CHECKING, Any

from redcli.errors import RedError
from redcli.version import __version__

__all__ = [
    "PsfEstimate",
    "RedError",
    "Restoration",
    "Score",
    "__version__",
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

if TYPE_CHECKING:
    from redcli.library import (
        PsfEstimate,
        Restoration,
        Score,
        check_denoiser,
        deblur,
        degrade,
        denoise,
        estimate_psf,
        fix,
        inpaint,
        merge,
        score,
        solve,
        superres,
    )
else:  # Hidden from type checkers, which would otherwise accept any misspelled name.

    def __getattr__(name: str) -> Any:
        # numpy and scipy load on first use, so that the command's `--help` does not wait for them.
        if name in __all__:
            from redcli import library

            return getattr(library, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
