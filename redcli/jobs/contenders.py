"""The rows of a comparison, from the lists that were asked for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from redcli.arrays import Denoiser
from redcli.restore.settings import Method
from redcli.solvers import BASELINES

INPUT = "input"
_USUAL_PAIRS = (("unet", "fp"), ("unet", "admm"), ("tnrd", "fp"), ("tnrd", "pnp"), ("median", "fp"))
_USUAL_DENOISERS = ("unet", "tnrd", "bm3d", "nlm", "tv", "wavelet", "median")


@dataclass(frozen=True)
class Contender:
    """With no method it is the degraded input. A yardstick that we added is not gated."""

    label: str
    method: Method | None
    gated: bool = True


@dataclass(frozen=True)
class Lists:
    denoisers: Sequence[str | Denoiser | None] = ()
    solvers: Sequence[str] = ()
    presets: Sequence[str] = ()
    lambdas: Sequence[float | None] = ()
    sigmas: Sequence[float | None] = ()


def _label(method: Method, lists: Lists, iterative: bool) -> str:
    words = [method.engine_name, method.solver if iterative else None]
    words.append(method.preset if len(lists.presets) > 1 else None)
    words.append(f"λ={method.lambda_:.10g}" if len(lists.lambdas) > 1 else None)
    words.append(f"σ_f={method.sigma_f:.10g}" if len(lists.sigmas) > 1 else None)
    return " ".join(word for word in words if word)


def _baseline(solver: str, base: Method, gated: bool) -> Contender:
    if solver == INPUT:
        return Contender(INPUT, None, gated=False)
    if not gated:
        return Contender(solver, Method(solver=solver), gated)
    plain = replace(base, solver=solver, line_search=False, lambda_=None, sigma_f=None)
    return Contender(solver, plain)


def contenders(
    lists: Lists, base: Method, scale: float | None, baselines: bool | None
) -> list[Contender]:
    """`scale` is None for denoising. With `baselines` None they come when nothing is listed."""
    sweeps = list(
        itertools.product(
            lists.presets or [base.preset], lists.lambdas or [None], lists.sigmas or [None]
        )
    )
    unlisted = not lists.denoisers and not lists.solvers and len(sweeps) == 1
    pairs: Sequence[tuple[str | Denoiser | None, str]]
    if not unlisted:
        pairs = list(itertools.product(lists.denoisers or [None], lists.solvers or ["fp"]))
    else:
        pairs = _USUAL_PAIRS if scale else [(name, "fp") for name in _USUAL_DENOISERS]
    rows: dict[str, Contender] = {}
    for (denoiser, solver), (preset, weight, sigma_f) in itertools.product(pairs, sweeps):
        if solver in (INPUT, *BASELINES):
            rows.setdefault(solver, _baseline(solver, replace(base, preset=preset), gated=True))
            continue
        search = base.line_search and solver == "sd"
        prior = "laplacian" if solver == "pnp" else base.prior
        method = replace(
            base,
            denoiser=denoiser,
            solver=solver,
            preset=preset,
            lambda_=weight,
            sigma_f=sigma_f,
            line_search=search,
            prior=prior,
        )
        label = _label(method, lists, scale is not None)
        rows[label] = Contender(label, method)
    if unlisted if baselines is None else baselines:
        usual = [name for name in BASELINES if scale and (name != "bicubic" or scale > 1)]
        for solver in (*usual, INPUT):
            rows.setdefault(solver, _baseline(solver, base, gated=False))
    return list(rows.values())
