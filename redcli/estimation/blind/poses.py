"""The PSFs that a camera's poses draw at each place in the frame.

A pose is (roll, down, across), all in pixels: the roll is how far it moves a corner of the frame.
A place is (down, across) from the frame's middle, in distances from there to a corner.
"""

import numpy as np

from redcli.arrays import Array, Shape
from redcli.operators.psf_field import PsfField
from redcli.operators.resampling import lanczos

TICKS = (np.arange(40) + 0.5) / 40
"""When, in an exposure of 1, the camera is in each of a path's poses."""
NO_ROLL = (0, 1, 1)
"""Times a path, this takes its roll away."""
# The PSFs of two neighbouring nodes of a field differ by about this many pixels. Less is slower.
_DRIFT = 1.8
_FEWEST_CELLS, _MOST_CELLS = 4, 12


def reach(poses: Array) -> int:
    """The radius of a kernel that holds these poses anywhere in the frame."""
    return int((np.abs(poses[:, 1:]) + 0.75 * np.abs(poses[:, :1])).max()) + 3


def levers(places: Array) -> Array:
    """How far a pixel of each part of a pose moves each place: (down or across, place, part)."""
    rows, cols = places.T
    pans = np.eye(2)[:, None].repeat(len(places), 1)
    return np.concatenate([np.array([cols, -rows])[..., None], pans], 2)


def psfs(path: Array, places: Array) -> Array:
    """(place, rows, cols), each with sum 1. A shift by part of a pixel has faint negative lobes."""
    steps = np.linspace(0, len(path) - 1, max(len(path), 4 * reach(path)))
    path = np.stack([np.interp(steps, np.arange(len(path)), line) for line in path.T], 1)
    moves = levers(places) @ path.T
    radius = int(np.abs(moves).max()) + 3
    rows, cols = (lanczos(np.arange(-radius, radius + 1)[:, None] - s[:, None]) for s in moves)
    drawn = rows @ cols.swapaxes(1, 2)
    return np.asarray(drawn / drawn.sum((1, 2), keepdims=True), np.float32)


def field_of(path: Array, size: Shape) -> PsfField:
    corner = float(np.hypot(*size)) / 2
    cells = np.clip(max(size) / corner * np.ptp(path[:, 0]) / _DRIFT, _FEWEST_CELLS, _MOST_CELLS)
    pitch = -(-max(size) // round(cells))
    nodes = np.stack(np.meshgrid(*PsfField.nodes(size, pitch), indexing="ij"), -1)
    drawn = psfs(path, (nodes.reshape(-1, 2) - (np.array(size) - 1) / 2) / corner)
    return PsfField(drawn.reshape(*nodes.shape[:2], *drawn.shape[1:]), pitch, size)
