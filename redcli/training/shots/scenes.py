"""Sharp scenes: the training pictures turned, recoloured and pasted together, with lamps."""

import math

import numpy as np
import torch
from PIL import Image as Pillow
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from redcli.arrays import Image
from redcli.training import synthetic
from redcli.training.shots.draws import chance, each, log_uniform, uniform
from redcli.training.shots.spectra import luma, smoothed

_SIDE = 192
_GENERATED_PER_KIND = 45
_CRISP, _MOST_SOFT = 0.5, 0.2  # Fine detail over middling detail; and the share that may lack it.


def _is_crisp(picture: Image) -> bool:
    """A scene that is out of focus itself is no truth."""
    grey = picture[..., 1]
    bands = -np.diff([grey, *(ndimage.gaussian_filter(grey, width) for width in (1, 3))], axis=0)
    fine, middling = np.sqrt(ndimage.uniform_filter(bands**2, (1, 24, 24)).clip(0))
    detailed = middling > 0.004
    return bool(
        detailed.mean() > 0.15 and np.mean((fine < _CRISP * middling)[detailed]) < _MOST_SOFT
    )


def _shrunk(picture: Image, factor: float) -> Image:
    size = [round(side / factor) for side in picture.shape[1::-1]]
    coded = Pillow.fromarray(np.uint8(np.round(255 * picture.clip(0, 1))))
    return np.asarray(coded.resize((size[0], size[1]), Pillow.Resampling.LANCZOS), np.float32) / 255


def atlas_of(pictures: list[Image], rng: np.random.Generator) -> Tensor:
    """A square of each picture, at the largest size at which it is crisp, and generated ones."""
    squares = []
    for picture in pictures:
        crisp = (x for x in (_shrunk(picture, f) for f in (1, 1.4, 2)) if _is_crisp(x))
        if (piece := next(crisp, None)) is not None:
            missing = [(0, max(_SIDE - side, 0)) for side in piece.shape[:2]]
            squares.append(np.pad(piece, [*missing, (0, 0)], "reflect")[:_SIDE, :_SIDE])
    count = min(_GENERATED_PER_KIND, len(squares) // 20 + 1)
    squares += [
        synthetic.patterned(squares[i], rng) for i in rng.integers(len(squares), size=count)
    ]
    squares += [make(rng, _SIDE) for make in synthetic.KINDS.values() for _ in range(count)]
    return torch.from_numpy(np.array(squares, np.float16)).permute(0, 3, 1, 2).contiguous()


def _crops(atlas: Tensor, count: int, side: int) -> Tensor:
    """Half are flipped or turned by right angles, which keeps their pixels as they are."""
    free = chance(count, 0.5)
    angle = math.pi / 2 * torch.where(free, uniform(count, 0, 4), uniform(count, 0, 4).floor())
    step = torch.where(free, uniform(count, 0.85, 1.35), 1)[:, None, None]
    cos, sin = (step * f(angle)[:, None, None] for f in (torch.cos, torch.sin))
    line = (torch.arange(side) - side // 2).float()
    rows, cols = line[:, None], line * (2 * chance(count, 0.5) - 1)[:, None, None]
    places = torch.stack([cols * cos - rows * sin, cols * sin + rows * cos], -1)
    places = places + (_SIDE * (0.2 + 0.6 * torch.rand(count, 1, 1, 2))).floor()
    chosen = atlas[torch.randint(len(atlas), (count,))].float()
    grid = places * (2 / (_SIDE - 1)) - 1
    return functional.grid_sample(chosen, grid, "bicubic", "reflection", align_corners=True)


def _recoloured(scenes: Tensor) -> Tensor:
    count = len(scenes)
    scenes = torch.where(each(chance(count, 0.15)), scenes.roll(1, 1), scenes)
    scenes = torch.where(each(chance(count, 0.2)), scenes.flip(1), scenes)
    scenes = torch.where(each(chance(count, 0.08)), 1 - scenes, scenes)
    scenes = torch.lerp(luma(scenes).expand_as(scenes), scenes, each(uniform(count, 0.5, 1.4)))
    scenes = scenes.clamp(0, 1) ** each(log_uniform(count, 0.7, 1.6))
    haze = each(chance(count, 0.2) * uniform(count, 0, 0.7))
    scenes = scenes + haze * (each(torch.rand(count)) - scenes)
    return scenes * (0.06 * torch.randn(count, 3, 1, 1)).exp() * each(uniform(count, 0.7, 1.2))


def _hills(count: int, side: int) -> Tensor:
    coarse, fine = (
        functional.interpolate(torch.randn(count, 1, n, n), (side, side), mode="bicubic")
        for n in (4, 16)
    )
    return coarse + each(uniform(count, 0, 0.5) ** 2) * fine


def random_masks(atlas: Tensor, count: int, side: int) -> Tensor:
    """Outlines: smooth, straight, or as ragged as leaves and letters."""
    line = torch.linspace(-2, 2, side)
    slope = each(torch.randn(count)) * line + each(torch.randn(count)) * line[:, None]
    relief = torch.where(each(chance(count, 0.25)), slope, _hills(count, side))
    shapes = smoothed(luma(_crops(atlas, count, side)), uniform(count, 0.5, 3))
    shapes = (shapes - shapes.mean((2, 3), keepdim=True)) / (
        shapes.std((2, 3), keepdim=True) + 0.01
    )
    relief = relief + each(chance(count, 0.5) * uniform(count, 0.2, 1.5)) * shapes
    return (0.5 + 30 * (relief - each(uniform(count, -0.5, 1.3)))).clamp(0, 1)


def random_scenes(atlas: Tensor, count: int, side: int) -> Tensor:
    """Some have a second picture pasted in, or a plain area such as a sky."""
    first, second = _recoloured(_crops(atlas, 2 * count, side)).chunk(2)
    plain = second.mean((2, 3), keepdim=True) * (1 + 0.1 * _hills(count, side))
    second = torch.where(each(chance(count, 0.3)), plain, second)
    outline = smoothed(random_masks(atlas, count, side), uniform(count, 0.4, 0.6))
    scenes = first + each(chance(count, 0.45)) * outline * (second - first)
    dim = torch.where(chance(count, 0.2), uniform(count, 0.25, 1), 1)
    return (scenes * each(dim)).clamp(min=0)


def with_lights(light: Tensor, area: Tensor, linear: Tensor) -> Tensor:
    """Highlights beyond white, and lamps that are still bright when spread over `area` pixels."""
    count, side = len(light), light.shape[-1]
    boost = linear * chance(count, 0.4) * log_uniform(count, 1, 40)
    light = light + each(boost) * (light.clamp(max=1.2) - 0.85).clamp(min=0)
    lit = chance(count, 0.25) & (linear | chance(count, 0.2))
    night = lit & chance(count, 0.65)
    light = light * each(torch.where(night, log_uniform(count, 0.01, 0.6), 1))
    for narrowest, widest in ((0.45, 1.0), (0.8, 3.0)):
        density = lit * log_uniform(count, 1, 30) / side**2 / widest
        crowding = (1.5 * _hills(count, side) - 1).exp()
        points = torch.rand(count, 1, side, side) < each(density) * crowding
        power = (torch.randn(count, 1, side, side) + 0.4 * torch.randn(count, 3, side, side)).exp()
        width = uniform(count, narrowest, widest)
        flux = (area.clamp(max=300) + 6 * width**2) * log_uniform(count, 0.05, 3)
        light = light + smoothed(points * power * each(flux), width).clamp(min=0)
    return light
