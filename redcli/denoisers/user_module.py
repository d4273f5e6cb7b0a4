"""A user's `torch.nn.Module` as a function of arrays. Nothing here is the first to import torch."""

import inspect
import sys
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from redcli.arrays import Image, image_of, planes_of

CONTRACT = (
    "A torch module is called as f(x, sigma), or f(x), with x of shape (1, channels, rows, cols) "
    "at full scale 1, and returns the denoised x"
)
MULTIPLES = (1, 8, 64)
"""A network that rejects a picture, or changes its size, gets it mirrored out to each in turn."""


def _module_types() -> tuple[type, ...]:
    torch = sys.modules.get("torch")
    return (torch.nn.Module,) if torch else ()


def is_module(thing: object) -> bool:
    return isinstance(thing, _module_types())


def is_module_class(thing: object) -> bool:
    return isinstance(thing, type) and issubclass(thing, _module_types())


def _takes_sigma(module: Any) -> bool:
    # DataParallel's and torch.compile's own signatures take anything.
    inner = getattr(module, "_orig_mod", module)
    if type(inner).__name__.endswith("DataParallel"):
        inner = inner.module
    if schema := getattr(inner.forward, "schema", None):  # TorchScript, which counts `self`.
        return len(schema.arguments) > 2
    try:
        inspect.signature(inner.forward).bind("x", "sigma")
    except TypeError:
        return False
    return True


class ModuleFunction:
    """Runs in evaluation mode with no gradients, in the type and on the device of the weights."""

    def __init__(self, module: Any) -> None:
        self._module = module

    @cached_property
    def channel_counts(self) -> tuple[int, ...]:
        """Which of 1 and 3 it takes, by trial. If neither works, its first filters say."""
        working = []
        for count in (1, 3):
            with suppress(Exception):
                trial = np.random.default_rng(0).random((count, MULTIPLES[-1], MULTIPLES[-1]))
                if getattr(self._run(trial, 0.05), "shape", None) == trial.shape:
                    working.append(count)
        widths = (weight.shape[1] for weight in self._module.parameters() if weight.ndim == 4)
        return tuple(working) or (3 if next(widths, 1) >= 3 else 1,)

    def __call__(self, image: Image, sigma: float) -> Any:
        planes, (rows, cols) = planes_of(image), image.shape[:2]
        for multiple in MULTIPLES:
            last = multiple == MULTIPLES[-1]
            padded = np.pad(
                planes, ((0, 0), (0, -rows % multiple), (0, -cols % multiple)), "symmetric"
            )
            with suppress(*(() if last else (Exception,))):
                answer = self._run(padded, sigma)
                if getattr(answer, "shape", None) == padded.shape:
                    return image_of(answer[:, :rows, :cols])
        return answer

    def _run(self, planes: Image, sigma: float) -> Any:
        """The batch's one picture, or else whatever came back, for the guard to describe."""
        import torch

        module = self._module
        weights = (t for t in (*module.parameters(), *module.buffers()) if t.is_floating_point())
        like = next(weights, torch.zeros((), dtype=torch.float32))
        x = like.new_tensor(planes[None])
        training = [part for part in module.modules() if part.training]
        try:
            for part in training:
                part.training = False
            with torch.no_grad():
                answer = module(x, x.new_tensor(sigma)) if _takes_sigma(module) else module(x)
        finally:
            for part in training:
                part.training = True
        if not isinstance(answer, torch.Tensor):
            return answer
        answer = answer.detach().cpu()
        return (answer.double() if answer.is_floating_point() else answer).squeeze(0).numpy()
