"""`solve`: a caller's own operator, through the pipeline that serves ours."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Array, Image
from redcli.denoisers.gain import doubts_about
from redcli.errors import RedError
from redcli.library.keywords import method_from
from redcli.library.pictures import warn_caller
from redcli.library.restoring import Restoration
from redcli.operators.matrix import matrix_model
from redcli.restore import pipeline
from redcli.restore.any_operator import estimate_under
from redcli.restore.choices import require_within
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import Observation
from redcli.solvers.loop import IterationStats

_FOR_PICTURES = ("color", "exact_psf", "protect", "despeckle", "amount")


def _numbers(name: str, given: ArrayLike) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "buifc" or not values.size:
        raise RedError(f"{name} is an array of numbers, not {values.dtype} {values.shape}")
    if np.ma.is_masked(given) or not np.isfinite(values).all():
        raise RedError(f"{name} holds NaN, infinite or masked values; leave them out")
    return values.astype(np.result_type(values, np.float64))


def _shape(given: Any) -> tuple[int, ...]:
    sides = tuple(given) if np.iterable(given) else ()
    if len(sides) not in (2, 3) or not all(isinstance(n, Integral) and int(n) > 0 for n in sides):
        raise RedError(f"shape is (rows, cols), (rows, cols, 3) or (z, rows, cols), not {given!r}")
    return tuple(map(int, sides))


@overload
def solve(
    operator: Any, observed: ArrayLike, *, full_output: Literal[False] = ..., **keywords: Any
) -> Image: ...
@overload
def solve(
    operator: Any, observed: ArrayLike, *, full_output: Literal[True], **keywords: Any
) -> Restoration: ...
@overload
def solve(
    operator: Any, observed: ArrayLike, *, full_output: bool, **keywords: Any
) -> Image | Restoration: ...
def solve(
    operator: Any,
    observed: ArrayLike,
    *,
    shape: Sequence[int] | None = None,
    noise: str | float = "auto",
    x0: ArrayLike | None = None,
    callback: Callable[[Image, IterationStats], object] | None = None,
    peak: float = 1.0,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """The picture x of this `shape` for which `observed` = `operator` x + noise, as floats.

    `operator` is a matrix, a sparse matrix, or anything with `matvec` and `rmatvec`. It maps the
    flattened picture to the flattened `observed`, which may be complex. `shape` is (rows, cols),
    (rows, cols, 3) or (z, rows, cols), or else that of the start `x0`. The result is real unless
    `x0` is complex. `noise` is as in `deblur`: "0.005dn" is a deviation of 0.005 in each real
    number of `observed`. `callback(x, stats)` sees each iterate. `method` takes `denoiser`,
    `solver`, `preset`, `strength` and the constant settings, which refer to a full scale of `peak`.
    """
    how, level = method_from(solve, method, _FOR_PICTURES), parse_noise(noise)
    require_within("peak", peak, 1e-30)
    y, start = _numbers("observed", observed), None if x0 is None else _numbers("x0", x0)
    shape = _shape(start.shape if shape is None and start is not None else shape)
    if start is not None and start.shape not in (shape, (np.prod(shape),)):
        raise RedError(f"x0 has shape {start.shape}, not {shape}")
    model = matrix_model(operator, shape, y, start is not None and np.iscomplexobj(start))
    if how.solver == "bicubic":
        raise RedError("solver bicubic only enlarges; the plainest here is wiener")
    if (how.solver == "rl" or level.kind == "poisson") and not model.is_nonnegative():
        needs = "solver rl" if how.solver == "rl" else "photon noise"
        raise RedError(f"{needs} needs an operator with no negative or complex entry")
    seen = Observation(model.real_data(y.ravel()), peak, axes=model.axes)
    found = estimate_under(model, seen, level)
    found = found if start is None else replace(found, start=model.real_unknown(start))

    def watch(x: Image, stats: IterationStats) -> None:
        if callback:
            callback(model.as_given(x), stats)

    execution = pipeline.Execution(watch=watch if callback else None)
    result = pipeline.solve(seen, found, how, execution)
    image = model.as_given(result.pixels)
    warnings = () if how.is_baseline else doubts_about(how.engine)
    if not full_output:
        warn_caller(warnings)
        return image
    assumed, history = 255 * found.noise * model.gain / peak, tuple(result.history)
    return Restoration(image, None, None, assumed, "restored", warnings, None, 0.0, (), history)
