"""A caller's own operator, real or complex, as a forward model on real numbers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from redcli.arrays import Array, Image, Region, image_of, planes_of
from redcli.errors import RedError
from redcli.operators.base import ForwardModel
from redcli.operators.identity import Unpadded

_POWER_STEPS, _ALLOWANCE = 12, 1.1  # The power method approaches the norm from below.
# Of ‖Hx‖², which a projector and an interpolating back-projector agree to. A forgotten factor,
# conjugate or flip errs by far more.
_MISMATCH = 0.02


def _products(given: Any) -> tuple[Any, Any, tuple[int, ...] | None]:
    """H and Hᴴ as functions of a vector, and its shape if it has one."""
    from scipy import sparse

    if hasattr(given, "matvec") and hasattr(given, "rmatvec"):
        return given.matvec, given.rmatvec, getattr(given, "shape", None)
    matrix = given.tocsr() if sparse.issparse(given) else np.asarray(given)
    if matrix.ndim != 2 or matrix.dtype.kind not in "buifc":
        raise RedError(
            "the operator is a matrix, a sparse matrix, or an object with matvec and rmatvec, "
            f"not {type(given).__name__}"
        )
    return matrix.__matmul__, lambda y: (matrix.T @ y.conj()).conj(), matrix.shape


def _product(function: Any, argument: Array, size: int, name: str, needs: str) -> Array:
    try:
        vector = np.asarray(function(argument)).ravel()
    except NotImplementedError:
        raise RedError(f"the operator has no {name}, and needs both matvec and rmatvec") from None
    except ValueError as error:
        raise RedError(f"the operator's {name} fails on {argument.size} values: {error}") from error
    if vector.size != size:
        raise RedError(f"the operator's {name} gives {vector.size} values, and {needs} has {size}")
    if not np.isfinite(vector).all():
        raise RedError(f"the operator's {name} gives NaN or infinity")
    return vector


@dataclass(frozen=True, eq=False)
class Matrix(ForwardModel, Unpadded):
    """y = Hx/`gain`, which is its own operator, since it cannot be cut into tiles.

    `gain` is the rms of H's columns, so that a pixel weighs about as much as in a photograph. The
    parts of a complex unknown are channels, and those of complex data lie end to end.
    """

    matvec: Any
    rmatvec: Any
    shape: tuple[int, ...]
    count: int
    complex_data: bool
    complex_unknown: bool
    gain: float = 1.0
    squared_norm: float = 1.0
    tile_limit = math.inf

    @property
    def axes(self) -> int:
        return 2 if self.shape[2:] in ((), (3,)) else 3

    def operator(self, region: Region) -> "Matrix":
        return self

    def unknown_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        if not self.complex_unknown:
            return self.shape
        return *self.shape[: self.axes], 2 * math.prod(self.shape[self.axes :])

    def real_data(self, y: Array) -> Array:
        """As a picture of one row."""
        parts = np.concatenate([y.real, y.imag], None) if self.complex_data else y.real
        return parts.reshape(*(1,) * (self.axes - 1), -1) / self.gain

    def real_unknown(self, x: Array) -> Image:
        if not self.complex_unknown:
            return x.real.reshape(self.shape)
        x = x.reshape(*self.shape[: self.axes], -1)
        return np.concatenate([x.real, x.imag], -1)

    def as_given(self, image: Image) -> Array:
        if not self.complex_unknown:
            return image
        real, imaginary = np.split(image, 2, -1)
        return (real + 1j * imaginary).reshape(self.shape)

    def forward(self, x: Array) -> Array:
        flat = self.as_given(image_of(x).astype(np.float64, order="C")).ravel()
        y = _product(self.matvec, flat, self.count, "matvec", "observed")
        return self.real_data(y)[None].astype(x.dtype)

    def adjoint(self, y: Array) -> Array:
        flat = y.ravel().astype(np.float64)
        flat = flat[: self.count] + 1j * flat[self.count :] if self.complex_data else flat
        x = _product(self.rmatvec, flat, math.prod(self.shape), "rmatvec", f"shape {self.shape}")
        return (planes_of(self.real_unknown(x), self.axes) / self.gain).astype(y.dtype)

    def precondition(self, y: Array, damping: float) -> Array:
        return y / (1 + damping)

    def random_unknown(self, rng: np.random.Generator) -> Array:
        return planes_of(rng.standard_normal(self.unknown_shape(())), self.axes)

    def is_nonnegative(self) -> bool:
        """Whether it seems to take light to light, as Richardson-Lucy needs."""
        spots = self.forward(1.0 * (self.random_unknown(np.random.default_rng(0)) > 2))
        real = not (self.complex_data or self.complex_unknown)
        return real and bool(spots.min() >= -1e-3 * spots.max())


def _check_adjoint(model: Matrix, x: Array) -> None:
    """⟨Hx, y⟩ = ⟨x, Hᵀy⟩. With y near Hx, neither side is small by chance."""
    y = model.forward(x)
    for probe in (y, y * np.random.default_rng(1).uniform(0, 2, y.shape)):
        ratio = float(np.vdot(x, model.adjoint(probe)) / np.vdot(y, probe))
        if not abs(ratio - 1) < _MISMATCH:
            raise RedError(
                f"the operator's rmatvec is not the adjoint of its matvec: <x, rmatvec(y)> is "
                f"{ratio:.3g} times <matvec(x), y>; check its scale, its flips and its conjugate"
            )


def matrix_model(given: Any, shape: tuple[int, ...], y: Array, complex_unknown: bool) -> Matrix:
    """Check a caller's operator against the shapes and against its own adjoint, and scale it."""
    (matvec, rmatvec, sides), size = _products(given), math.prod(shape)
    if sides is not None and tuple(sides) != (y.size, size):
        raise RedError(
            f"the operator's shape is {tuple(sides)}, but {y.size} observed values of a picture "
            f"of shape {shape} need {(y.size, size)}"
        )
    rng = np.random.default_rng(0)
    trial = _product(matvec, rng.random(size), y.size, "matvec", "observed")
    complex_data = complex_unknown or np.iscomplexobj(y) or np.iscomplexobj(trial)
    model = Matrix(matvec, rmatvec, shape, y.size, complex_data, complex_unknown)
    x = model.random_unknown(rng)
    if not (gain := float(np.linalg.norm(model.forward(x)) / np.linalg.norm(x))):
        raise RedError("the operator gives 0 for every picture")
    model = replace(model, gain=gain)
    _check_adjoint(model, x)
    for _ in range(_POWER_STEPS):
        x = model.adjoint(model.forward(x / np.linalg.norm(x)))
    return replace(model, squared_norm=_ALLOWANCE * float(np.linalg.norm(x)))
