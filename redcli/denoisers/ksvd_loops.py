"""K-SVD's inner loops: sparse coding, and the update of the atoms."""

import numpy as np

from redcli.arrays import Image
from redcli.compiled import compiled

MOST_ATOMS = 48  # For one patch. Fewer are quicker, and lose fine texture at low noise.
_FEWEST_USERS = 4  # An atom fitted to fewer patches would learn their noise.
_DEPENDENT = 1e-3


@compiled
def dot(a: Image, b: Image) -> float:
    total = np.float32(0)
    for n in range(len(a)):
        total += a[n] * b[n]
    return total  # type: ignore[return-value]


@compiled
def add_scaled(target: Image, scale: float, source: Image) -> None:
    for n in range(len(target)):
        target[n] += scale * source[n]


@compiled
def strongest(match: Image) -> int:
    """The index of the largest magnitude among up to 256 floats, to 15 bits.

    Floats sort as their bits do. With the index in the lowest byte, the search is a plain integer
    maximum, which vectorises.
    """
    bits, best = match.view(np.int32), np.int32(0)
    for n in range(len(bits)):
        best = max(best, np.int32(bits[n] & 0x7FFFFF00 | n))
    return int(best & 0xFF)


@compiled
def pursue(
    patches: Image, correlations: Image, atoms: Image, gram: Image, allowed: float
) -> tuple[Image, Image, Image]:
    """Orthogonal matching pursuit, until each residual's energy is at most `allowed`.

    Leaves the residuals in `patches`; returns the atoms, their coefficients and their number.
    """
    chosen = np.zeros((len(patches), MOST_ATOMS), np.int16)
    coefficients = np.zeros((len(patches), MOST_ATOMS), np.float32)
    counts = np.zeros(len(patches), np.int64)
    # Row k holds every atom's share of the k-th chosen direction, after Gram-Schmidt.
    shares = np.zeros((MOST_ATOMS, len(atoms)), np.float32)
    for index in range(len(patches)):
        patch, match = patches[index], correlations[index]
        picks, amounts = chosen[index], coefficients[index]
        energy, count = dot(patch, patch), 0
        while energy > allowed and count < MOST_ATOMS:
            best = strongest(match)
            share = shares[count]
            for atom in range(len(share)):
                share[atom] = gram[best, atom]
            for earlier in range(count):
                add_scaled(share, -shares[earlier, best], shares[earlier])
            if share[best] < _DEPENDENT:
                break
            scale = np.float32(1) / np.sqrt(share[best])
            for atom in range(len(share)):
                share[atom] *= scale
            picks[count], amounts[count] = best, match[best] * scale
            add_scaled(match, -amounts[count], share)
            energy -= amounts[count] * amounts[count]
            count += 1
        for k in range(count - 1, -1, -1):
            for later in range(k + 1, count):
                amounts[k] -= shares[k, picks[later]] * amounts[later]
            amounts[k] /= shares[k, picks[k]]
            add_scaled(patch, -amounts[k], atoms[picks[k]])
        counts[index] = count
    return chosen, coefficients, counts


@compiled
def update_atoms(
    atoms: Image, residuals: Image, users: Image, amounts: Image, starts: Image
) -> None:
    """Refit each atom k, in place, to its users: entries `starts[k]` up to `starts[k + 1]`."""
    for k in range(len(atoms)):
        if starts[k + 1] - starts[k] < _FEWEST_USERS:
            continue
        atom, fitted = atoms[k], np.zeros(atoms.shape[1], np.float32)
        for use in range(starts[k], starts[k + 1]):
            add_scaled(residuals[users[use]], amounts[use], atom)
            add_scaled(fitted, amounts[use], residuals[users[use]])
        largest = np.float32(0)
        for n in range(len(atom)):
            largest = max(largest, abs(fitted[n]))
        if largest > 0:
            for n in range(len(atom)):
                fitted[n] /= largest  # Its square could overflow.
            length = np.sqrt(dot(fitted, fitted))
            for n in range(len(atom)):
                atom[n] = fitted[n] / length
        for use in range(starts[k], starts[k + 1]):
            residual = residuals[users[use]]
            add_scaled(residual, -dot(residual, atom), atom)
