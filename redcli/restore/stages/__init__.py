"""Optional steps round the solver's plain iteration, each for one kind of picture.

A problem lists its stages, and each of those that applies has its hooks called in that order.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from redcli.arrays import Image, Mask

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig, TileTask
    from redcli.restore.observation import Observation


@dataclass
class TileState:
    """A tile on its way to the solver, which is given `scene` less the pixels set `aside`.

    Of those, the `sharp` ones are kept as in the `shot`, and `defects` are the sensor's. Each of
    `finishes` is applied to the restored tile, in order. `solve` restores a picture as a task says.
    """

    task: "TileTask"
    shot: Image
    scene: Image
    solve: Callable[[Image, "TileTask"], Image]
    aside: Mask | None = None
    sharp: Mask | None = None
    defects: Mask | None = None
    finishes: list[Callable[[Image], Image]] = field(default_factory=list)

    def set_aside(self, more: Mask) -> None:
        self.aside = more if self.aside is None else self.aside | more


class Stage:
    def applies(self, config: "SolverConfig") -> bool:
        return True

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        """Once for the whole picture."""
        return config

    def before(self, tile: TileState) -> None:
        """Change what the solver will be given."""

    def wrap(self, problem: Any) -> None:
        """Change the problem's `observed`, `start`, `denoise` or `schedule`."""

    def after(self, problem: Any) -> None:
        """Change the solved problem's `x`, `frame` or `mended`, or refuse the result."""
