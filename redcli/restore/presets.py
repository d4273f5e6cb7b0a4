"""The one table of presets. Nothing else looks at a preset's name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """The defaults here are those of `--preset default`."""

    steps: int = 6
    """Of the unrolled solver."""
    colour_steps: int = 4
    """The same when deblurring three channels, which bear each other out."""
    effort: float = 1.0
    """Multiplies the steps of every other solver."""
    margin_rounds: int = 6
    """How hard to look for edges just outside the frame."""
    ensemble: int = 1
    """The dihedral transforms that each step's call of the network is averaged over."""
    int8: bool = True
    """Whether the steps before the last may call a quantised copy of the network."""
    denoising_ensemble: int = 3
    """The dihedral transforms for the one call of `denoise`."""
    periodic_texture: bool = True
    denoiser: str = "unet"
    color: str = "all"
    score_channel: str = "rgb"
    published: bool = False
    """Whether to follow the paper: its settings, its studio-range luma and its clipping."""


PRESETS = {
    "fast": Preset(
        steps=3,
        colour_steps=2,
        effort=0.5,
        margin_rounds=2,
        denoising_ensemble=1,
        periodic_texture=False,
    ),
    "default": Preset(),
    "best": Preset(
        steps=12,
        colour_steps=12,
        effort=2,
        margin_rounds=16,
        ensemble=2,
        int8=False,
        denoising_ensemble=8,
    ),
    "paper": Preset(
        margin_rounds=0, denoiser="tnrd", color="luma", score_channel="y", published=True
    ),
}
