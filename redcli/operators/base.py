"""What the rest of the program may ask of a degradation."""

from typing import TYPE_CHECKING, Protocol

from redcli.arrays import Array, Region

if TYPE_CHECKING:
    from redcli.operators.convolution import ConvolutionModel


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


class ForwardModel(Protocol):
    """A degradation without a size. It is pickled and sent to workers with each tile."""

    @property
    def scale(self) -> int:
        """How many of the result's pixels span one that was observed."""

    @property
    def grid(self) -> str:
        """Where an observed pixel sits on its block: `center` or `corner`."""

    @property
    def boundary(self) -> str:
        """What lies outside the frame: `open`, `periodic` or `reflect`."""

    @property
    def halo(self) -> int:
        """The overlap that tiles need, in the result's pixels."""

    def operator(self, region: Region) -> LinearOperator:
        """H for this part of the observation. Both slices have a start and a stop."""

    def local_convolution(self, region: Region) -> "ConvolutionModel":
        """The nearest shift-invariant model there: the one way to ask for a PSF."""

    def opened(self) -> "ForwardModel":
        """The same model with nothing assumed outside the frame, as a tile needs."""
