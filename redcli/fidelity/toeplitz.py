"""Solving many Hermitian Toeplitz systems at once, which SciPy would do one by one."""

import numpy as np
from scipy import fft

from redcli.arrays import Array


def _first_column_of_inverse(lags: Array) -> Array:
    """By Levinson's recursion."""
    column = np.zeros_like(lags)
    column[0] = 1 / lags[0]
    for size in range(1, len(lags)):
        error = np.einsum("ij,ij->j", lags[size:0:-1], column[:size])
        column[: size + 1] -= error * column[size::-1].conj()
        column[: size + 1] /= 1 - np.abs(error) ** 2
    return column


class ToeplitzInverse:
    """Each column of `lags` is the first column of a positive definite matrix."""

    def __init__(self, lags: Array) -> None:
        column = _first_column_of_inverse(lags)
        column /= np.sqrt(column[0].real)
        mirrored = np.concatenate([0 * column[:1], column[:0:-1].conj()])
        self._size, self._length = len(lags), fft.next_fast_len(2 * len(lags) - 1)
        self._factors = fft.fft([column, mirrored], self._length, axis=-2)

    def __call__(self, columns: Array) -> Array:
        """Gohberg and Semencul's formula: the inverse is LLᴴ − MMᴴ, for two triangular filters."""
        spectra = fft.fft(columns, self._length, axis=-2)[..., None, :, :]
        halves = fft.ifft(spectra * self._factors.conj(), axis=-2, overwrite_x=True)
        halves[..., self._size :, :] = 0
        halves = fft.fft(halves, axis=-2, overwrite_x=True) * self._factors
        whole = fft.ifft(halves[..., 0, :, :] - halves[..., 1, :, :], axis=-2, overwrite_x=True)
        return np.asarray(whole[..., : self._size, :])
