"""Setting aside, before the fit, the pixels of a tile or a sample that the model cannot explain."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Psf, image_of, planes_of
from redcli.estimation.impulses import dead_lines, lone_pixels
from redcli.estimation.noise import channel_mean, rough_noise
from redcli.estimation.sharpness import SIDE, SharpnessTest
from redcli.estimation.stars import like_stars
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.fidelity.wiener import wiener_init
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.morphology import filled, grown, per_pixel, seeded
from redcli.restore.protection.lights import Lights, deblur_lights, lift_lights
from redcli.restore.protection.star_layer import deblur_stars
from redcli.restore.stages import Stage, TileState
from redcli.solvers.loop import DivergenceError

if TYPE_CHECKING:
    pass

# Times the usual bar, since the noise in bright parts may be well above its median.
_SURE_DEFECT = 3
_SLIGHT_PEAK = 0.04  # Of a PSF's height. The top of any bell stands out by a little.
_CONTEXT = 56  # Pixels, beyond a PSF's reach. The search for dead lines looks nearly this far.


@dataclass(frozen=True)
class Screen:
    """What is decided for the whole picture, in the units of the parts that are screened."""

    contrast: float
    noise: float
    """The white noise in the mean of the channels, with an allowance for compression."""
    knee: float | None
    """Above it, a pixel is a light."""
    ceiling: float | None
    black: float
    photon_gain: float
    """What the noise's variance gains for each unit of light above `black`."""
    tests_sharpness: bool = True
    srgb_range: tuple[float, float] | None = None
    """The file's 0 and its full scale, if the blur came before the sRGB curve."""
    star: Psf | None = None
    """The usual one, in a field of them."""

    def rescaled(self, offset: float, unit: float) -> "Screen":
        knee, top = (
            None if at is None else (at - offset) / unit for at in (self.knee, self.ceiling)
        )
        black, gain = (self.black - offset) / unit, self.photon_gain / unit
        levels = self.contrast / unit, self.noise / unit, knee, top, black, gain
        ends = self.srgb_range
        ends = ends and ((ends[0] - offset) / unit, (ends[1] - offset) / unit)
        return Screen(*levels, self.tests_sharpness, ends, self.star)

    def evened(self, image: Image) -> Image:
        """The mean of the channels, with a contrast of 1 and the same noise at every level."""
        plane = channel_mean(image)
        if self.photon_gain:
            doubling = self.noise**2 / self.photon_gain
            light = plane - self.black
            plane = 2 * light / (1 + np.sqrt(1 + np.maximum(light, 0) / doubling))
        return plane / self.contrast


@dataclass(frozen=True)
class Screened:
    """`scene` is the picture less its lights, with a guess at each pixel that is set `aside`.

    Of those, the `sharp` ones are to be kept as they were shot. The solver fills in the others.
    """

    scene: Image
    aside: Mask | None = None
    sharp: Mask | None = None
    defects: Mask | None = None
    lights: Image | None = None

    def put_back(self, restored: Image, shot: Image) -> Image:
        restored = restored if self.lights is None else restored + self.lights
        if self.sharp is None:
            return restored
        share = np.maximum(self.sharp, ndimage.gaussian_filter(self.sharp.astype(np.float32), 1.5))
        return restored + per_pixel(share, shot) * (shot - restored)


def _hot_pixels(image: Image, model: ConvolutionModel, screen: Screen) -> Mask:
    """Lone pixels, under a PSF with which not even a point of light could have left one."""
    star = np.pad(model.psf / model.psf.max(), 1)
    if min(image.shape[:2]) < SIDE or lone_pixels(star, _SLIGHT_PEAK).any():
        return np.zeros(image.shape[:2], bool)
    lone = lone_pixels(screen.evened(image), _SURE_DEFECT * screen.noise / screen.contrast)
    return lone if screen.star is None else lone & ~like_stars(channel_mean(image), screen.star)


def _suspects(image: Image, plane: Image, test: SharpnessTest, screen: Screen) -> Mask | None:
    if screen.srgb_range is None:
        return test.suspects(plane)
    # The curve steepens the foot of a blurred edge, so a thing must be too sharp before it too.
    zero, white = screen.srgb_range
    light = channel_mean(srgb.to_linear((image - zero) / (white - zero)))
    seeds = test.suspects(light * ((white - zero) / screen.contrast))
    if seeds is None or (suspects := test.suspects(plane)) is None:
        return None
    return kept if (kept := seeded(suspects, seeds)).any() else None


def _too_sharp(image: Image, model: ConvolutionModel, screen: Screen) -> tuple[Mask, Mask]:
    """What is sharper than the PSF allows: whole things, and the sensor's own defects."""
    noise, (sharp, defects) = screen.noise / screen.contrast, np.zeros((2, *image.shape[:2]), bool)
    plane, test = screen.evened(image), SharpnessTest(model.psf, noise)
    if not screen.tests_sharpness or (suspects := _suspects(image, plane, test, screen)) is None:
        return sharp, defects
    near = _near(suspects, model)
    plane, suspects = plane[near], suspects[near]
    odd = grown(suspects, SIDE // 2) & (lone_pixels(plane, noise) | dead_lines(plane, noise))
    if odd.any():
        defects[near], plane = odd, np.where(odd, ndimage.median_filter(plane, 3), plane)
        left = test.suspects(plane)
        suspects = None if left is None else seeded(left, suspects)
    if suspects is not None:
        sharp[near] = test.whole_things(plane, suspects, max(model.psf.shape))
    return sharp, defects


def _near(mask: Mask, model: ConvolutionModel) -> tuple[slice, ...]:
    """The box round a mask, with the context that the work on it needs.

    It starts at even pixels, as the windows of the sharpness test do.
    """
    margin = _CONTEXT + max(model.psf.shape)
    (box,) = ndimage.find_objects(mask.view(np.uint8)) or [np.s_[0:0, 0:0]]
    return tuple(slice(max(s.start - margin, 0) // 2 * 2, s.stop + margin) for s in box)


def _imputed(image: Image, valid: Mask, model: ConvolutionModel, screen: Screen) -> Image:
    """What the other pixels would have been under the model, noise and all."""
    noise = rough_noise(np.where(valid, np.atleast_3d(image)[..., image.ndim - 2], np.nan))
    near, image = _near(~valid, model), image.copy()
    part, valid = image[near], valid[near]
    guess = planes_of(filled(part, valid))
    if valid.any():
        operator = Convolution(model.opened(), (part.shape[0], part.shape[1]))
        data = Measurement(guess, 3 * screen.noise, screen.contrast, valid)
        guess = operator.forward(wiener_init(data, operator))
    guess += noise * np.random.default_rng(0).standard_normal(guess.shape, np.float32)
    part[~valid] = image_of(guess)[~valid]
    return image


def _without(image: Image, lit: Lights | None) -> Screened:
    return Screened(image - lit.glow, lit.dazzled, lights=lit.layer) if lit else Screened(image)


def screened(
    image: Image,
    model: ForwardModel,
    screen: Screen,
    restore_brightly: Callable[[], Image | None] | None = None,
) -> Screened:
    """`model` is the picture's where the image lies: one PSF, if it is a blur."""
    knee = screen.knee
    if model.task != "deblurring" or not isinstance(model, ConvolutionModel):
        return _without(image, None if knee is None else lift_lights(image, knee, model))
    hot = _hot_pixels(image, model, screen)
    image, lit = filled(image, ~hot) if hot.any() else image, None
    if screen.star is not None:
        lit = deblur_stars(image, model, screen.noise, screen.ceiling)
    elif knee is not None:
        lit = deblur_lights(image, knee, model, screen.noise, screen.ceiling, restore_brightly)
    found = _without(image, lit)
    scene = found.scene
    if found.aside is not None:
        scene = _imputed(scene, ~found.aside, model, screen)
    sharp, defects = _too_sharp(scene, model, screen)
    if not (unfit := sharp | defects | hot).any():
        return replace(found, scene=scene)
    aside = unfit if found.aside is None else unfit | found.aside
    scene, defects = _imputed(scene, ~aside, model, screen), (defects | hot) & ~sharp
    return Screened(scene, aside, sharp if sharp.any() else None, defects, found.lights)


class Screening(Stage):
    def before(self, tile: TileState) -> None:
        task, config = tile.task, tile.task.config
        if config.screen is None:
            return

        def restore_brightly() -> Image | None:
            if bright := config.bright:
                ratio = config.unit / bright.unit
                with suppress(DivergenceError):
                    return tile.solve(tile.shot * ratio, replace(task, config=bright)) / ratio
            return None

        found = screened(tile.scene, task.local or task.model, config.screen, restore_brightly)
        tile.scene, tile.sharp, tile.defects = found.scene, found.sharp, found.defects
        if found.aside is not None:
            tile.set_aside(found.aside)
        tile.finishes.append(lambda restored: found.put_back(restored, tile.shot))
