"""The one table of presets. Nothing else looks at a preset's name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """The defaults here are those of `--preset default`."""

    grey_steps: int = 8
    """Of the unrolled solver."""
    colour_steps: int = 8
    effort: float = 1.0
    """Multiplies the steps of every other solver."""
    margin_rounds: int = 6
    """How hard to look for edges just outside the frame."""
    ensemble: int = 1
    """The dihedral transforms that each step's call of the network is averaged over."""
    denoising_ensemble: int = 1
    large_network: bool = False
    large_denoising_network: bool = True
    periodic_texture: bool = True
    denoiser: str = "unet"
    color: str = "all"
    score_channel: str = "rgb"
    published: bool = False
    """Whether to follow the paper: its settings, its studio-range luma and its clipping."""


PRESETS = {
    # Three channels bear each other out, so the colour network gets there a step sooner.
    "fast": Preset(
        grey_steps=4,
        colour_steps=3,
        effort=0.5,
        margin_rounds=2,
        large_denoising_network=False,
        periodic_texture=False,
    ),
    "default": Preset(),
    "best": Preset(
        grey_steps=12,
        colour_steps=12,
        effort=2,
        margin_rounds=16,
        ensemble=2,
        denoising_ensemble=8,
        large_network=True,
    ),
    "paper": Preset(
        margin_rounds=0, denoiser="tnrd", color="luma", score_channel="y", published=True
    ),
}
