"""The forward models that leave a picture as it is: only noise, or only holes."""

from dataclasses import dataclass

from redcli.arrays import Array, Region
from redcli.operators.base import ForwardModel, Task


class Unpadded:
    """What every operator shares whose unknown is the frame, with no margin."""

    def crop(self, x: Array) -> Array:
        return x

    def extend(self, frame: Array) -> Array:
        return frame


class IdentityOperator(Unpadded):
    squared_norm = 1.0

    def forward(self, x: Array) -> Array:
        return x

    def adjoint(self, y: Array) -> Array:
        return y

    def precondition(self, y: Array, damping: float) -> Array:
        return y / (1 + damping)


@dataclass(frozen=True)
class Identity(ForwardModel):
    """y = x + noise."""

    @property
    def task(self) -> Task:
        return "denoising"

    def operator(self, region: Region) -> IdentityOperator:
        return IdentityOperator()


class Masked(Identity):
    """y = x exactly, at the pixels that were seen. The observation says which those are."""

    tile_limit = 512**2  # Smaller tiles skip more of what has no hole, and overlap more.

    @property
    def task(self) -> Task:
        return "inpainting"
