"""The denoising engines, and the way to plug in another.

An engine is a module with `denoise(image, sigma) -> image`, on a 2-D float array with full scale 1.
It takes any size and any range of values, never clips, keeps the dtype and leaves its input alone.
It is deterministic, returns a copy at sigma 0, and has f(x + b) = f(x) + b.
"""

from dataclasses import dataclass
from importlib import import_module

from redcli.arrays import Denoiser
from redcli.errors import RedError


@dataclass(frozen=True)
class DenoiserTuning:
    """How the solvers set an engine, against the usual settings. Set on held-out crops."""

    prior_std: float = 1.0
    """Multiplies τ = 1/√λ. More keeps more detail, and more noise."""
    sigma_f: float = 0.45
    """As a share of τ."""
    proximal_prior_std: float = 1.0
    """A further factor under P³."""
    effort: float = 1.0
    """Multiplies the number of steps."""
    denoised: "DenoiserTuning | None" = None
    """For `fp` with no constant settings, if the engine does better by ending on f(x) than on x."""


@dataclass(frozen=True)
class Engine:
    description: str
    tuning: DenoiserTuning = DenoiserTuning()
    opponent: bool = True
    """Whether colour is denoised as luma and chroma, which gathers the detail in one plane."""


ENGINES = {
    "unet": Engine("a small U-net, trained on RED's own iterates"),
    "tnrd": Engine("trainable nonlinear reaction diffusion, the paper's main engine"),
    "bm3d": Engine(
        "block matching and 3-D filtering, both stages", DenoiserTuning(1.4, 0.6, effort=0.5)
    ),
    "ksvd": Engine(
        "sparse coding over a dictionary learned on the picture", DenoiserTuning(effort=0.5)
    ),
    "epll": Engine(
        "expected patch log likelihood under a Gaussian mixture",
        DenoiserTuning(1.4, 0.55, effort=0.5),
    ),
    "convex": Engine(
        "a learned convex regulariser, for which RED's conditions hold",
        DenoiserTuning(1.1, 0.42, effort=2, denoised=DenoiserTuning(2.2, 0.32)),
    ),
    "nlm": Engine("non-local means", DenoiserTuning(0.4, 0.8)),
    "bilateral": Engine("the bilateral filter", DenoiserTuning(0.4, 0.25)),
    # P³ cannot weaken the median, and at the usual τ the pair oscillates.
    "median": Engine(
        "the paper's 3×3 median, the same at every noise level",
        DenoiserTuning(2.0, proximal_prior_std=0.25),
        opponent=False,
    ),
    "tv": Engine("total variation, by Chambolle's method", DenoiserTuning(1.0, 0.33)),
    "wavelet": Engine(
        "BayesShrink wavelet thresholding, averaged over shifts", DenoiserTuning(1.4, 0.6)
    ),
    "tikhonov": Engine("linear smoothing with a quadratic penalty on gradients"),
    "gaussian": Engine("a linear Gaussian blur", DenoiserTuning(1.0, 0.25)),
}


def load_denoiser(spec: str | Denoiser) -> Denoiser:
    """The denoiser for a name, `file.py:function`, `module:function`, `model.onnx` or a callable.

    A `torch.nn.Module` may stand for a function, and a function with `channels = 3` gets colour
    whole. One that is not ours is wrapped so that its faults become a `RedError`. Loading a
    loaded denoiser returns it as it is, and what a string gave can be pickled.
    """
    if callable(spec):
        if str(getattr(spec, "__module__", "")).startswith(f"{__name__}."):
            return spec
        from redcli.denoisers.guard import Guarded

        return Guarded(spec, getattr(spec, "__name__", type(spec).__name__))
    if not isinstance(spec, str):
        raise RedError(f"a denoiser is a name or a function f(image, sigma), not {spec!r}")
    if spec in ENGINES:
        engine: Denoiser = import_module(f"{__name__}.{spec}").denoise
        return engine
    if spec.lower().endswith(".onnx"):
        from redcli.denoisers.user_model import load_model

        return load_model(spec)
    if ":" in spec or spec.lower().endswith(".py"):
        from redcli.denoisers.user_function import ImportedFunction

        return ImportedFunction(spec)
    raise RedError(
        f"unknown denoiser {spec!r}: use {', '.join(ENGINES)}, "
        "file.py:function, module:function or model.onnx"
    )
