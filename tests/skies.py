"""Generated fields of stars, and plain aperture photometry."""

from typing import NamedTuple

import numpy as np

FLUXES = (1500, 3000, 6000, 2e4, 1e5, 5e5)


class Field(NamedTuple):
    frame: np.ndarray
    places: np.ndarray
    fluxes: np.ndarray


def star(down, across, fwhm=3.5, trail=0.0):
    """A Moffat profile with β = 3 and a flux of 1, drawn out along a slope by `trail` pixels."""
    core = fwhm / 2 / np.sqrt(2 ** (1 / 3) - 1)
    along = trail * np.linspace(-0.5, 0.5, 1 + 2 * int(trail))
    squares = [(down - 0.6 * at) ** 2 + (across - 0.8 * at) ** 2 for at in along]
    return 2 / np.pi / core**2 * np.mean((1 + np.array(squares) / core**2) ** -3, 0)


def psf(fwhm=3.5, trail=0.0):
    reach = int(4 * fwhm + trail / 2)
    return star(*np.mgrid[-reach : reach + 1, -reach : reach + 1], fwhm, trail)


def field(fluxes=FLUXES, side=160, fwhm=3.5, sky=1000.0, trail=0.0, seed=0, gap=30):
    """Photon counts of stars about `gap` pixels apart, which take the `fluxes` in turn."""
    rng, (down, across) = np.random.default_rng(seed), np.mgrid[:side, :side]
    grid = np.arange(2 * gap // 3, side - gap // 2, gap)
    places = np.reshape(np.meshgrid(grid, grid), (2, -1)).T + rng.uniform(-3, 3, (grid.size**2, 2))
    fluxes = rng.permutation(np.resize(fluxes, len(places)))
    stars = (star(down - row, across - col, fwhm, trail) for row, col in places)
    light = sky + sum(map(np.multiply, fluxes, stars))
    return Field(rng.poisson(light).astype(np.float32), places, fluxes)


def apertures(light, places, radius=7):
    """The sum within `radius` of each place, in any number of axes."""
    grid = np.moveaxis(np.indices(light.shape), 0, -1)
    return np.array([light[np.linalg.norm(grid - at, axis=-1) <= radius].sum() for at in places])
