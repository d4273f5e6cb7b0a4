"""The schemes, one file each, and the one loop that drives them."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from redcli.solvers.steps import Solver

SOLVERS = {
    "fp": "fixed_point.fixed_point",
    "admm": "admm.admm",
    "sd": "steepest_descent.steepest_descent",
    "pnp": "plug_and_play.plug_and_play",
    "cg": "subspace.conjugate_gradients",
    "sesop": "subspace.sesop",
}
BASELINES = {
    "wiener": "baselines.wiener",
    "rl": "baselines.richardson_lucy",
    "tv": "baselines.total_variation",
    "bicubic": "baselines.bicubic",
}
VARIANTS = {
    "fp-denoised": "fixed_point.fixed_point_denoised",
    "sd-armijo": "steepest_descent.armijo_descent",
}


def load_solver(name: str) -> "Solver":
    module, function = (SOLVERS | BASELINES | VARIANTS)[name].split(".")
    solver: Solver = getattr(import_module(f"{__name__}.{module}"), function)
    return solver
