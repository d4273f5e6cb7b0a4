"""K-SVD denoising (Elad and Aharon, 2006), with a dictionary learned on the picture itself.

Patches are coded by orthogonal matching pursuit until what is left looks like noise. Atoms are
updated by one step of the power method (Rubinstein, Zibulevsky and Elad, 2008).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised, unstandardised
from redcli.denoisers.ksvd_loops import pursue, update_atoms
from redcli.denoisers.patches import AREA, SIDE, average_patches, single_threaded_blas

ROUNDS = 10  # Of learning the dictionary. More fit the picture better, and are slower.
TRAINING_PATCHES = 30_000  # Likewise.
RESIDUAL_IN_SIGMAS = 1.15  # Coding stops here. Higher is smoother.
NOISY_SHARE = 0.02  # The noisy picture's weight in the result. More keeps texture, and noise.
_ATOMS_PER_AXIS = 16


def _overcomplete_dct() -> Image:
    line = np.cos(np.outer(np.arange(_ATOMS_PER_AXIS), np.arange(SIDE)) * np.pi / _ATOMS_PER_AXIS)
    line[1:] -= line[1:].mean(1, keepdims=True)
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    return np.kron(line, line).astype(np.float32)


def _code(patches: Image, atoms: Image) -> tuple[Image, Image, Image]:
    """Each patch's atoms and their coefficients. The patches become their residuals."""
    allowed, gram = AREA * RESIDUAL_IN_SIGMAS**2, atoms @ atoms.T
    chosen, coefficients, counts = pursue(patches, patches @ atoms.T, atoms, gram, allowed)
    return chosen, coefficients, counts


def learn_dictionary(noisy: Image) -> Image:
    """256 atoms of norm 1, from a fresh sample of patches in each round."""
    view = sliding_window_view(np.pad(noisy, SIDE // 2, "symmetric"), (SIDE, SIDE))
    available, rng = view.shape[0] * view.shape[1], np.random.default_rng(0)
    atoms = _overcomplete_dct()
    for _ in range(ROUNDS):
        picks = np.sort(rng.choice(available, min(available, TRAINING_PATCHES), replace=False))
        patches = view[np.divmod(picks, view.shape[1])].reshape(-1, AREA)
        patches -= patches.mean(1, keepdims=True)
        chosen, coefficients, counts = _code(patches, atoms)
        users, slots = np.nonzero(np.arange(chosen.shape[1]) < counts[:, None])
        order = np.argsort(chosen[users, slots], kind="stable")
        users, slots = users[order], slots[order]
        starts = np.searchsorted(chosen[users, slots], np.arange(len(atoms) + 1))
        update_atoms(atoms, patches, users, coefficients[users, slots], starts)
    return atoms


@engine
def denoise(image: Image, sigma: float) -> Image:
    noisy = standardised(image, sigma)
    with single_threaded_blas():
        atoms = learn_dictionary(noisy)

    def approximate(patches: Image) -> Image:
        residuals = patches.copy()
        _code(residuals, atoms)
        return patches - residuals

    clean = average_patches(noisy, approximate)
    return unstandardised(image, sigma, noisy, clean + NOISY_SHARE * (noisy - clean))
