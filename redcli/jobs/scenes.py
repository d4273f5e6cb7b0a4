"""Which frames of a picture are degraded together, and by what PSF."""

from dataclasses import dataclass, replace
from functools import cache

from redcli.arrays import Psf
from redcli.errors import RedError
from redcli.files.picture import Picture
from redcli.files.volumes import Volume, volumes_of, voxel_of
from redcli.operators.widefield import Widefield
from redcli.restore.blurs import Blur, OpticalBlur
from redcli.restore.choices import VOXEL_RANGE
from redcli.restore.settings import Degradation


@dataclass(frozen=True)
class Scene:
    """One frame, or under a 3-D PSF the planes of one z-stack."""

    pages: tuple[int, ...]
    degradation: Degradation

    @property
    def volume_psf(self) -> Psf | None:
        blur = self.degradation.blur
        return blur.kernel if blur and blur.has_depth else None


def _voxel(
    picture: Picture, volume: Volume, given: tuple[float, ...]
) -> tuple[float, float | None]:
    """The step is None for a single page."""
    stored, (least, most) = voxel_of(picture, volume.series), VOXEL_RANGE
    sides = [side if side and least <= side <= most else None for side in stored]
    sides[: len(given)] = given
    pixel, step = sides
    flat = len(volume.pages) == 1
    if pixel is None or (step is None and not flat):
        form, example = ("XY", "100") if flat else ("XY,Z", "100,250")
        raise RedError(
            f"does not say how large its {'pixels' if flat else 'voxels'} are, which a widefield "
            f"PSF needs; give --voxel {form} in nanometres, such as --voxel {example}"
        )
    return pixel, None if flat else step


def _wavelength(optics: Widefield, volume: Volume) -> float:
    count, channels = len(optics.wavelengths), volume.channels
    if count not in (1, channels):
        raise RedError(
            f"has {channels} separate channel{'s' * (channels > 1)}, and nm= lists {count} "
            "wavelengths; give one, or one for each channel"
        )
    return optics.wavelengths[volume.channel % count]


def _without_depth(picture: Picture, blur: Blur) -> RedError:
    if len(picture.frames) == 1:
        return RedError(
            f"is a flat picture, and PSF {blur.name} is 3-D; give a 2-D PSF, or a z-stack"
        )
    return RedError(
        f"has no z axis, and PSF {blur.name} is 3-D; if its pages are depths, give --axes ZYX, or "
        "else a 2-D PSF to work page by page"
    )


def scenes_of(picture: Picture, degradation: Degradation) -> list[Scene]:
    """Every frame is in one, and each PSF is a kernel or is still to be estimated."""
    blur = degradation.blur
    if blur is None or not blur.for_stacks:
        return [Scene((page,), degradation) for page in range(len(picture.frames))]
    volumes = volumes_of(picture, degradation.axes)
    if not isinstance(blur, OpticalBlur):
        if any(len(volume.pages) == 1 for volume in volumes):
            raise _without_depth(picture, blur)
        return [Scene(volume.pages, degradation) for volume in volumes]
    psf, scenes = cache(blur.optics.psf), []
    for volume in volumes:
        voxel = _voxel(picture, volume, degradation.voxel)
        kernel = psf(_wavelength(blur.optics, volume), *voxel, len(volume.pages))
        scenes.append(Scene(volume.pages, replace(degradation, blur=Blur(blur.name, kernel))))
    return scenes
