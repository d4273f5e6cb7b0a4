"""Compiling loops over pixels and patches."""

from collections.abc import Callable
from typing import Any

_FAST_MATH = {"contract", "reassoc", "nsz", "nnan", "arcp"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call. The cache goes beside the source, or in the user's folder."""
    import numba

    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        result: Callable[..., Any] = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither place can be written.
        result = numba.njit(**options)(function)
    return result
