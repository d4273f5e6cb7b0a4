"""Running a user's code so that its faults are reported and its habits do no harm."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from numbers import Integral
from pathlib import Path

import numpy as np

from redcli.arrays import Denoiser, Image
from redcli.denoisers import user_module
from redcli.errors import RedError
from redcli.threads import SharedContext

_LONGEST_CAUSE = 300
_CALLERS = {"redcli", "contextlib", "importlib", "torch", "onnxruntime"}
_INSTALLED = {"site-packages", "dist-packages"}
_CONTRACTS = {
    1: "A denoiser is f(image, sigma): it gets a 2-D float array at full scale 1, or "
    "(rows, cols, 3) if f.channels = 3, and returns the denoised array in that shape",
    3: "A denoiser with channels = 3 is f(image, sigma): it gets floats of shape (rows, cols, 3) "
    "at full scale 1, and returns the denoised array in that shape",
}


def _flush() -> None:
    """Empty Python's and C's buffers, so that text goes where output pointed when it was made."""
    import ctypes

    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None:
            with suppress(OSError, ValueError):
                stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        (ctypes.CDLL("ucrtbase") if os.name == "nt" else ctypes.CDLL(None)).fflush(None)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    _flush()
    with ExitStack() as undo:
        # Compiled code and child processes write to the descriptor, not to sys.stdout.
        with suppress(OSError):
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        undo.enter_context(redirect_stdout(sys.stderr))
        undo.callback(_flush)
        yield


_DIVERSION = SharedContext(_stdout_to_stderr)
"""In force for as long as any thread is in a user's code."""


def _place(error: BaseException) -> str:
    """The innermost line of the user's own files, or else the outermost of an installed package."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _CALLERS
    ]
    libraries = (sysconfig.get_path("stdlib") + os.sep, "<frozen")
    own = [
        (file, line)
        for file, line in frames
        if not file.startswith(libraries) and not _INSTALLED.intersection(Path(file).parts)
    ]
    if not frames:
        return ""
    file, line = own[-1] if own else frames[0]
    return f" ({file}, line {line})"


@contextmanager
def users_code(failure: str, reminder: str = "") -> Iterator[None]:
    """Keep prints off standard output, and turn any exception into `failure: cause (place)`."""
    try:
        with _DIVERSION:
            yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        if isinstance(error, SystemExit):
            cause = f"it called sys.exit({error.code!r})"
        message = f"{failure}: {cause[:_LONGEST_CAUSE]}{_place(error)}"
        raise RedError(f"{message}. {reminder}" if reminder else message) from error


class Guarded:
    """A user's denoiser, given a copy of each picture and checked on its way out.

    It takes (rows, cols), and also (rows, cols, 3) if its `channels` is 3. One that takes only
    colour gets a grey picture as three copies.
    """

    def __init__(self, function: Denoiser, name: str, contract: str | None = None) -> None:
        if user_module.is_module_class(function):
            raise RedError(f"denoiser {name} is a class: give an instance, with its weights loaded")
        self._stated = getattr(function, "channels", None)
        if user_module.is_module(function):
            function, contract = user_module.ModuleFunction(function), user_module.CONTRACT
        if not isinstance(self._stated, Integral) or self._stated not in (1, 3):
            self._stated = None  # Networks also use the name for their width.
        self._function, self.__name__ = function, name
        self._contract = contract or _CONTRACTS[self.channels]

    @property
    def _channel_counts(self) -> tuple[int, ...]:
        if self._stated or not isinstance(self._function, user_module.ModuleFunction):
            return (int(self._stated or 1),)
        with users_code(f"denoiser {self.__name__} failed"):
            return self._function.channel_counts

    @property
    def channels(self) -> int:
        return max(self._channel_counts)

    def __call__(self, image: Image, sigma: float) -> Image:
        if image.ndim == 2 and 1 not in self._channel_counts:
            return np.asarray(self(np.repeat(image[..., None], 3, 2), sigma).mean(2))
        who, contract = f"denoiser {self.__name__}", self._contract
        with users_code(f"{who} failed", contract):
            answer = self._function(np.array(image, order="C"), float(sigma))
        if answer is None:
            raise RedError(f"{who} returned None: it must return the denoised picture")
        if isinstance(answer, tuple | dict | str):
            raise RedError(f"{who} returned a {type(answer).__name__}, not an array. {contract}")
        with users_code(f"{who} returned something that is not an array", contract):
            result = np.asarray(answer)
        if result.shape != image.shape:
            raise RedError(
                f"{who} returned shape {result.shape} for a picture of {image.shape}. {contract}"
            )
        if result.dtype.kind != "f":
            raise RedError(f"{who} returned {result.dtype}: it must return floats, full scale 1")
        with np.errstate(over="ignore"):
            result = np.array(result, image.dtype, order="C")
        if not np.isfinite(result).all():
            raise RedError(f"{who} returned NaN or infinity")
        return result
