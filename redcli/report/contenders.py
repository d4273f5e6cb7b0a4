"""The rows of a comparison in plain words. Their labels are for programs and file names."""

from collections.abc import Sequence

from redcli.report.figures import Values, word

_CLASSICAL = {
    "wiener": "Wiener filter",
    "rl": "Richardson-Lucy",
    "tv": "total variation",
    "bicubic": "bicubic interpolation",
}
_INPUT = "input"


def description(values: Values) -> str:
    denoiser, solver = word(values, "denoiser"), word(values, "solver")
    if denoiser:
        scheme = "P³" if solver == "pnp" else f"RED by {solver}" if solver else "one call"
        return f"{scheme}, denoiser {denoiser}"
    if solver in _CLASSICAL:
        return f"classical: {_CLASSICAL[solver]}"
    return "not restored" if solver == _INPUT else ""


def with_input(results: Sequence[Values]) -> list[Values]:
    """One picture's rows. If the input was no contender, it gets a row from what the others say."""
    scored = next((values for values in results if values.get("psnr_input") is not None), None)
    if scored is None or any(values.get("label") == _INPUT for values in results):
        return list(results)
    before = {"psnr": scored["psnr_input"], "ssim": scored.get("ssim_input"), "gain": 0.0}
    return [*results, {"label": _INPUT, "solver": _INPUT, "status": "ok", **before}]
