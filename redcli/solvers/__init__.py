"""The schemes, one file each, their defaults, and the one loop that drives them."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from redcli.solvers.steps import Solver


@dataclass(frozen=True)
class Scheme:
    """A solver and its defaults."""

    function: str
    """`module.name`, in this package."""
    steps: int
    """Under the default preset: about where more stop improving the picture."""
    schedule: Literal["constant", "annealed", "plug_and_play", "none"]
    """How λ and σ_f are set: see `restore.schedules`. `none` is for a method without them."""
    paper_steps: int = 200
    has_penalty: bool = False
    """Whether β is one of its settings."""
    smoothing: float | None = 1.0
    """Of the Wiener estimate that it starts from. None starts from the observation."""


SOLVERS = {
    "fp": Scheme("fixed_point.fixed_point", 16, "annealed"),
    "admm": Scheme("admm.admm", 24, "constant", has_penalty=True),
    "sd": Scheme("steepest_descent.steepest_descent", 60, "constant", paper_steps=1500),
    "pnp": Scheme("plug_and_play.plug_and_play", 16, "plug_and_play", has_penalty=True),
    "cg": Scheme("subspace.conjugate_gradients", 10, "constant"),
    "sesop": Scheme("subspace.sesop", 10, "constant"),
}
BASELINES = {
    "wiener": Scheme("baselines.initial_estimate", 1, "none"),
    # Richardson-Lucy would keep the noise of a sharper start in its result.
    "rl": Scheme("baselines.richardson_lucy", 200, "none", smoothing=100),
    "tv": Scheme("baselines.total_variation", 40, "none"),
    "bicubic": Scheme("baselines.initial_estimate", 1, "none", smoothing=None),
}
UNROLLED, DENOISED, LINE_SEARCH = "unrolled-hqs", "fp-denoised", "sd-armijo"
SCHEMES = {
    **SOLVERS,
    **BASELINES,
    UNROLLED: replace(SOLVERS["fp"], function="unrolled.unrolled_hqs"),
    DENOISED: replace(SOLVERS["fp"], function="unrolled.unrolled_hqs"),
    LINE_SEARCH: replace(SOLVERS["sd"], function="steepest_descent.armijo_descent"),
}
"""All of them, with the variants that `--solver` does not name."""


def load_solver(name: str) -> "Solver":
    module, function = SCHEMES[name].function.split(".")
    solver: Solver = getattr(import_module(f"{__name__}.{module}"), function)
    return solver
