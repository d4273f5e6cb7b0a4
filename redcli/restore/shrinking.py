"""A wide blur leaves no fine detail to restore, so it is solved on a smaller picture."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Image
from redcli.estimation.blind.kernels import shrunk
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.resampling import resampled
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation


def smaller(observation: Observation, blur: BlurEstimate) -> tuple[Observation, BlurEstimate]:
    model, table = blur.model, observation.jpeg_table
    if blur.shrink == 1 or not isinstance(model, ConvolutionModel):
        return observation, blur
    rows, cols = (round(side / blur.shrink) for side in observation.size)
    pixels = resampled(observation.part(observation.whole, unit=1.0), (rows, cols), "center")
    # Averaging calms a JPEG's rounding as it does noise.
    table = None if table is None else table / blur.shrink
    small = replace(
        observation, pixels=pixels, alpha=None, mask=None, jpeg_table=table, known_noise=None
    )
    psf = shrunk(model.psf.astype(np.float32), blur.shrink).astype(float)
    return small, replace(blur, model=replace(model, psf=psf / psf.sum()))


def with_change(observation: Observation, small: Observation, restored: Image) -> Image:
    """The whole picture, with the change that was made to the smaller one."""
    pixels = resampled((restored - small.pixels).astype(np.float32), observation.size, "center")
    return np.asarray(
        pixels + observation.part(observation.whole, unit=1.0), observation.float_type
    )
