"""From what a user gives as a PSF to a `Blur`."""

from redcli.arrays import Image
from redcli.degradation import psf as psfs
from redcli.errors import RedError
from redcli.restore.settings import Blur


def blur_from(psf: str | Image, scale: int = 1, grid: str = "center", name: str = "psf") -> Blur:
    """`psf` is a spec or an array."""
    if not isinstance(psf, str):
        return Blur(name, psfs.normalised(psf, name))
    if family := psfs.BLIND_FAMILIES.get(psf.lower().replace(" ", "")):
        if scale > 1:
            raise RedError(
                f"PSF {psf} cannot be estimated while enlarging; deblur first, or name a PSF"
            )
        return Blur(psf, family=family)
    return Blur(psf, psfs.from_spec(psf, scale, grid))
