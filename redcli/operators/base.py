"""What the rest of the program may ask of a degradation."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol

import numpy as np

from redcli.arrays import Array, Image, Region, Spectrum

if TYPE_CHECKING:
    from redcli.operators.convolution import ConvolutionModel

Task = Literal["denoising", "deblurring", "enlarging", "volume", "inpainting", "merging", "general"]

_CONTEXT = 32  # Overlap of tiles for the denoiser's sake. Less is quicker, and leaves faint seams.


class LinearOperator(Protocol):
    """H for one region of one picture. Arrays have channels first, then any spatial axes.

    The unknown x may be larger than the frame, when light from outside it was blurred in.
    """

    def forward(self, x: Array) -> Array:
        """Hx, in the observation's shape."""

    def adjoint(self, y: Array) -> Array:
        """Hᵀy, in the unknown's shape."""

    def crop(self, x: Array) -> Array:
        """The frame's part of an unknown."""

    def extend(self, frame: Array) -> Array:
        """An unknown whose `crop` is this picture."""

    def precondition(self, y: Array, damping: float) -> Array:
        """Roughly (HHᵀ + damping·I)⁻¹y. Any positive definite guess gives the right answer."""

    @property
    def squared_norm(self) -> float:
        """An upper bound on ‖HᵀH‖."""


class ForwardModel(ABC):
    """A degradation without a size. It is pickled and sent to workers with each tile.

    A new one needs only `operator`. The defaults are for a picture that keeps its shape.
    """

    scale: int = 1
    """How many of the result's pixels span one that was observed."""
    grid: str = "center"
    """Where an observed pixel sits on its block: `center` or `corner`."""
    boundary: str = "open"
    """What lies outside the frame: `open`, `periodic` or `reflect`."""
    tile_limit: ClassVar[float] = 1_700_000
    """The most unknown pixels that are solved at once, unless the overlaps need more."""

    @property
    def task(self) -> Task:
        """The kind of problem that it poses, which chooses the schedule and the stages."""
        return "general"

    @property
    def axes(self) -> int:
        """How many of the unknown's axes are spatial. Any other is the last, for the channels."""
        return 2

    @property
    def halo(self) -> int:
        """How far one of the result's pixels sways another through the data."""
        return 0

    @property
    def overlaps(self) -> tuple[int, ...]:
        """What tiles must share along each axis, in the result's pixels."""
        return (self.halo + _CONTEXT,) * self.axes

    @property
    def margins(self) -> tuple[int, ...]:
        """What the unknown adds to a tile along each axis, if that counts against `tile_limit`."""
        return (0,) * self.axes

    @abstractmethod
    def operator(self, region: Region) -> LinearOperator:
        """H for this part of the observation. Every slice has a start and a stop."""

    def unknown_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        """The result's shape. Both have their channels last, if they have any."""
        return observed

    def initial(self, y: Image) -> Image:
        """The plainest estimate, in the result's shape: where a solver starts without a better."""
        return y

    def conditioning(self) -> tuple[Spectrum, Spectrum]:
        """What the network is told of the frequencies that the data hold, on a square grid.

        That is the power that is left of each, and of each together with its aliases.
        """
        return np.ones((72, 37)), np.ones((72, 37))

    def local_convolution(self, region: Region) -> "ConvolutionModel | None":
        """The nearest shift-invariant blur there, if it is a blur: the one way to ask for a PSF."""
        return None

    def within(self, region: Region) -> "ForwardModel":
        """The same model, less what that part of the observation does not need."""
        return self

    def opened(self) -> "ForwardModel":
        """The same model with nothing assumed outside the frame, as a tile needs."""
        return self
