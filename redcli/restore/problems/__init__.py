"""How each kind of forward model is solved: its data term, start, denoiser, schedule and stages."""

from redcli.operators.base import Task
from redcli.restore.problems.base import Problem
from redcli.restore.problems.deconvolution import Deblurring, Enlarging
from redcli.restore.problems.denoising import Denoising
from redcli.restore.problems.general import General
from redcli.restore.problems.inpainting import Inpainting
from redcli.restore.problems.merging import Merging
from redcli.restore.problems.volume import VolumeDeblurring

PROBLEMS: dict[Task, type[Problem]] = {
    "denoising": Denoising,
    "deblurring": Deblurring,
    "enlarging": Enlarging,
    "volume": VolumeDeblurring,
    "inpainting": Inpainting,
    "merging": Merging,
    "general": General,
}
