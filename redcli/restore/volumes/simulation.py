"""Degrading a clean z-stack."""

from collections.abc import Sequence

import numpy as np

from redcli.arrays import Image, Psf
from redcli.operators.volume import VolumeConvolution
from redcli.restore.observation import Observation
from redcli.restore.volumes.blocks import CANVAS_VOXELS


def _plane(clean: Observation) -> Image:
    return clean.pixels if clean.valid is None else clean.part(clean.whole, unit=1.0)


def blurred_planes(planes: Sequence[Observation], psf: Psf, periodic: bool) -> list[Image]:
    """The specimen is mirrored beyond the faces, unless it is `periodic`.

    The work is done in slabs of rows, which is exact, to bound the memory.
    """
    stack, dtype = np.stack([np.atleast_3d(_plane(p)) for p in planes]), planes[0].float_type
    (depth, rows, cols, channels), radii = stack.shape, [side // 2 for side in psf.shape]
    mode = "wrap" if periodic else "symmetric"
    sources = np.pad(np.arange(rows), radii[1], mode)  # type: ignore[call-overload]
    area = (depth + 2 * radii[0]) * (cols + 2 * radii[2])
    height, result = max(CANVAS_VOXELS // area, 2 * radii[1], 1), np.empty(stack.shape, dtype)
    for top in range(0, rows, height):
        slab = stack[:, sources[top : top + height + 2 * radii[1]]].astype(dtype)
        shape = (depth, slab.shape[1], cols)
        operator = VolumeConvolution(psf, shape, periodic, dtype)
        for channel in range(channels):
            blurred = operator.forward(operator.extend(slab[None, ..., channel]))[0]
            result[:, top : top + height, :, channel] = blurred[:, radii[1] : shape[1] - radii[1]]
    return list(result if channels == 3 else result[..., 0])
