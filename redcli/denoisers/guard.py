"""Running a user's code so that its faults are reported and its habits do no harm."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import numpy as np

from redcli.arrays import Denoiser, Image
from redcli.errors import RedError

_LONGEST_CAUSE = 300


def _flush() -> None:
    """Empty Python's and C's buffers, so that text goes where output pointed when it was made."""
    import ctypes

    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None:
            with suppress(OSError, ValueError):
                stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        (ctypes.CDLL("ucrtbase") if os.name == "nt" else ctypes.CDLL(None)).fflush(None)


class _Diversion:
    """Points standard output at standard error for as long as any thread is in a user's code."""

    def __init__(self) -> None:
        self._lock, self._inside, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                _flush()
                # Compiled code and child processes write to the descriptor, not to sys.stdout.
                with suppress(OSError):
                    saved = os.dup(1)
                    self._undo.callback(os.close, saved)
                    self._undo.callback(os.dup2, saved, 1)
                    os.dup2(2, 1)
                self._undo.enter_context(redirect_stdout(sys.stderr))
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                _flush()
                self._undo.close()


_DIVERSION = _Diversion()


@contextmanager
def users_code(failure: str) -> Iterator[None]:
    """Keep prints off standard output, and turn any exception into `failure: cause`."""
    try:
        with _DIVERSION:
            yield
    except KeyboardInterrupt:
        raise
    except SystemExit as error:
        raise RedError(f"{failure}: it called sys.exit({error.code!r})") from error
    except BaseException as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        raise RedError(f"{failure}: {cause[:_LONGEST_CAUSE]}") from error


class Guarded:
    """A user's denoiser, given a copy of each picture and checked on its way out."""

    def __init__(self, function: Denoiser, name: str) -> None:
        self._function, self.__name__ = function, name

    def __call__(self, image: Image, sigma: float) -> Image:
        who = f"denoiser {self.__name__}"
        with users_code(f"{who} failed"):
            answer = self._function(np.array(image, order="C"), float(sigma))
        if answer is None:
            raise RedError(f"{who} returned None: it must return the denoised picture")
        if isinstance(answer, tuple | dict | str):
            raise RedError(f"{who} returned a {type(answer).__name__}, not an array")
        with users_code(f"{who} returned something that is not an array"):
            result = np.asarray(answer)
        if result.shape != image.shape:
            raise RedError(f"{who} returned shape {result.shape} for a picture of {image.shape}")
        if result.dtype.kind != "f":
            raise RedError(f"{who} returned {result.dtype}: it must return floats, full scale 1")
        with np.errstate(over="ignore"):
            result = np.array(result, image.dtype, order="C")
        if not np.isfinite(result).all():
            raise RedError(f"{who} returned NaN or infinity")
        return result
