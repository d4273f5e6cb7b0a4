"""The denoising engines, and the way to plug in another.

An engine is a module with `denoise(image, sigma) -> image`, on a 2-D float array with full scale 1.
It takes any size and any range of values, never clips, keeps the dtype and leaves its input alone.
It is deterministic, returns a copy at sigma 0, and has f(x + b) = f(x) + b.
"""

from importlib import import_module

from redcli.arrays import Denoiser
from redcli.errors import RedError

ENGINES: dict[str, str] = {
    "unet": "a small U-net, trained on RED's own iterates",
    "tnrd": "trainable nonlinear reaction diffusion, the paper's main engine",
    "bm3d": "block matching and 3-D filtering, both stages",
    "ksvd": "sparse coding over a dictionary learned on the picture",
    "epll": "expected patch log likelihood under a Gaussian mixture",
    "nlm": "non-local means",
    "bilateral": "the bilateral filter",
    "median": "the paper's 3×3 median, the same at every noise level",
    "tv": "total variation, by Chambolle's method",
    "wavelet": "BayesShrink wavelet thresholding, averaged over shifts",
    "tikhonov": "linear smoothing with a quadratic penalty on gradients",
    "gaussian": "a linear Gaussian blur",
}


def load_denoiser(spec: str | Denoiser) -> Denoiser:
    """The denoiser for a name, `file.py:function`, `module:function`, `model.onnx` or a callable.

    One that is not ours is wrapped so that its faults become a `RedError`. Loading a loaded
    denoiser returns it as it is, and what a string gave can be pickled.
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
