import numpy as np

from redcli.restore.blurs import blur_from
from redcli.restore.findings import diagnose
from redcli.restore.observation import observe
from redcli.restore.settings import Degradation


def diagnosed(image, psf="auto"):
    """The findings and the blur, for floats or 8-bit samples."""
    whole = image.dtype == np.uint8
    seen = observe(image, 255 if whole else 1, float(whole), None)
    return diagnose(seen, Degradation(blur_from(psf)))
