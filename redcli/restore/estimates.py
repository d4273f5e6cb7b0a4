"""What is decided once for a whole picture: its levels, its blur, its light and its noise."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from redcli.arrays import Image
from redcli.estimation import model_error
from redcli.estimation import saturation as lights
from redcli.estimation.levels import Levels, hidden_contrast, measure_levels
from redcli.estimation.light import evidence_of_linear
from redcli.estimation.noise import Noise, NoiseMap, channel_mean, rough_noise
from redcli.estimation.saturation import Saturation
from redcli.estimation.sky import Sky
from redcli.estimation.stack_levels import measure_stack
from redcli.estimation.stripes import Stripes
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.convolution import ConvolutionModel
from redcli.restore import assumed_noise
from redcli.restore.finding_blur import BlurEstimate, given_blur, said_to_be_linear
from redcli.restore.findings import Findings
from redcli.restore.observation import Observation
from redcli.restore.protection.screening import Screen, screened
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages.bright_light import Highlights, Lamps
from redcli.threads import in_order, serial_blas

_SAMPLE_SIDE = 384  # Larger samples resolve a PSF's zeros better, and take longer.
_ROUGHER_AT_NIGHT = 2.5  # How much more an estimated PSF errs among lamps and in a night's noise.
_CLEARLY_LESS = 0.97  # The share of the error that a resized PSF must get under.
_EVIDENT = 0.3  # Evidence of the light that overrules what is likely.
_LAMPS_CONTRAST = 6  # Less takes a streak for something sharp, and more misses overlays.
_LEAST_SCREENED_NOISE = 0.002  # Of the contrast. No real PSF is exact to less.


@dataclass(frozen=True)
class Estimates:
    """Levels are in the file's units. `contrast` is the full scale that the scene would fill."""

    black: float
    contrast: float
    blur: BlurEstimate = field(default_factory=BlurEstimate)
    noise: float = 0.0
    photons: Photons | None = None
    noise_profile: NoiseProfile | None = None
    """The noise as it was found, unless it was given."""
    noise_map: NoiseMap | None = None
    stripes: Stripes | None = None
    linear: bool = False
    saturation: Saturation = field(default_factory=Saturation)
    lamps: bool = False
    """Whether the solver lets lights be far brighter than white."""
    rough_psf: bool = False
    """Whether the PSF was estimated among their streaks."""
    screen: Screen | None = None
    """What tiles need to set pixels aside, if they are to."""
    start: Image | None = None
    """The first iterate, for a model that is solved in one tile."""
    sky: Sky | None = None
    """If it shows sources whose light may be measured."""
    nothing_to_do: bool = False
    warnings: tuple[str, ...] = ()
    findings: Findings = field(default_factory=Findings)


def central_model(observation: Observation, blur: BlurEstimate) -> ConvolutionModel | None:
    """The one PSF that stands for the whole frame, in estimates, schedules and reports."""
    return blur.model.local_convolution(observation.whole)


@dataclass
class _Steps:
    """Each step sets one fact, once, from those above it. Samples have black 0 and contrast 1."""

    observation: Observation
    degradation: Degradation
    method: Method
    found_blur: BlurEstimate | None

    @cached_property
    def knee(self) -> float | None:
        return self.observation.knee if self.method.protected else None

    @cached_property
    def levels(self) -> Levels:
        seen = self.observation
        return seen.levels if self.knee == seen.knee else measure_levels(seen.pixels, seen.valid)

    @cached_property
    def proposed_blur(self) -> BlurEstimate:
        return self.found_blur or given_blur(self.observation, self.levels, self.degradation)

    @cached_property
    def central(self) -> ConvolutionModel | None:
        return central_model(self.observation, self.proposed_blur)

    @cached_property
    def given_noise(self) -> float | None:
        return self.degradation.noise.deviation(self.observation.peak)

    @cached_property
    def undamaged(self) -> bool:
        """Whether the picture is flat, was found sharp, or is said to have no noise to remove."""
        if not self.levels.extent:
            return True
        if self.central is None:
            return self.given_noise == 0
        return self.proposed_blur.confidence is not None and self.central.psf.size == 1

    @cached_property
    def clipping_psf(self) -> Image | None:
        """The PSF, if it may have drawn lights out into clipped streaks."""
        model, clipped = self.central, self.observation.ceiling is not None
        return model.psf if model and model.task == "deblurring" and clipped else None

    @cached_property
    def parts(self) -> tuple[list[Image], bool]:
        """Squares of the picture, and whether clipped streaks were painted out of them."""
        model, psf, black, unit = self.central, self.clipping_psf, *self.scale
        side = max(_SAMPLE_SIDE, 4 * max(model.psf.shape) // model.scale if model else 0)
        parts, ceiling = self.observation.samples(side, black, unit), self.observation.ceiling
        if psf is None or ceiling is None or self.knee or not self.method.allows(Highlights):
            return parts, False
        return lights.without_highlights(parts, psf, (ceiling - black) / unit, -black / unit)

    @property
    def scale(self) -> tuple[float, float]:
        return self.levels.black, self.levels.contrast

    @cached_property
    def saturation(self) -> Saturation:
        (parts, highlights), (black, unit), seen = self.parts, self.scale, self.observation
        sparse = self.method.protected and self.central is not None and lights.is_sparse(parts)
        if self.clipping_psf is None or seen.ceiling is None:
            return Saturation(self.knee, sparse=sparse)
        shown = [(black + unit * part) / seen.peak for part in parts]
        streaks = lights.has_streaks(shown, self.clipping_psf, self.proposed_blur.streaked)
        clipped = lights.has_clipped_areas(shown, seen.ceiling / seen.peak)
        return Saturation(self.knee, highlights, streaks, clipped, sparse)

    @cached_property
    def linear(self) -> bool:
        """Whether the blur came before the sRGB curve."""
        seen, given, light = self.observation, self.degradation, self.saturation
        said = self.central is not None and said_to_be_linear(seen, given)
        if said or given.linear is not None or given.noise.kind == "poisson":
            return said
        blurred = self.central is not None and self.central.task == "deblurring"
        if not (self.central and blurred and seen.eight_bit) or self.method.fixed_settings:
            return self.proposed_blur.linear
        # Only in linear light can a lamp leave a bright streak.
        likely = self.proposed_blur.linear or light.streaks or (light.highlights and seen.lossy)
        # A date stamp or a dead column was blurred in neither light, and would echo far.
        (black, unit), screen = self.scale, self._screen(True, likely).rescaled(*self.scale)
        model = self.central
        busiest = sorted(self.parts[0], key=lambda part: -float(part[::4, ::4].std()))[:2]
        scenes = in_order(lambda part: screened(part, model, screen).scene, busiest)
        shown = [(black + unit * scene) / seen.peak for scene in scenes]
        return evidence_of_linear(shown, model.psf) > (-_EVIDENT if likely else _EVIDENT)

    @cached_property
    def sky(self) -> Sky | None:
        """The values of a camera's photograph are not in proportion to the light."""
        seen = self.observation
        return None if self.linear or (seen.eight_bit and seen.colour) else seen.sky

    @cached_property
    def lamps(self) -> bool:
        allowed = not self.method.fixed_settings and self.method.allows(Lamps)
        return allowed and self.saturation.passes_white(self.linear, self.proposed_blur.varies)

    @cached_property
    def rough_psf(self) -> bool:
        blur = self.proposed_blur
        return (self.saturation.streaks or blur.streaked) and blur.confidence is not None

    @cached_property
    def screen(self) -> Screen | None:
        if not self.method.protected:
            return None
        screen = self._screen(self.linear, self.lamps)
        if not (self.sky and self.sky.stars):
            return screen
        noise = max(self.given_noise or self.observation.noise.level, self.least_noise)
        return replace(screen, noise=noise, star=self.sky.stars.psf, tests_sharpness=False)

    def _screen(self, linear: bool, lamps: bool) -> Screen:
        (black, unit), parts, seen = self.scale, self.parts[0], self.observation
        white = float(np.median([rough_noise(channel_mean(p)) for p in parts]))
        noise = max(max(white, _LEAST_SCREENED_NOISE) * unit, assumed_noise.table_noise(seen) / 2)
        # A bright spot's photon noise must not pass for sharpness.
        sparse = self.saturation.sparse
        gain = unit * assumed_noise.gain_of_the_brightest(parts, noise / unit) if sparse else 0.0
        return Screen(
            *(unit * (_LAMPS_CONTRAST if lamps else 1), noise, self.knee, seen.ceiling),
            *(black, gain),
            # One such PSF is too rough a guide.
            tests_sharpness=not (self.rough_psf or self.proposed_blur.varies),
            srgb_range=(0.0, seen.peak) if linear else None,
        )

    @cached_property
    def samples(self) -> list[Image]:
        """The parts as they would be without what is set aside, so that it sways no estimate."""
        if self.screen is None:
            return self.parts[0]
        model, screen = self.central or self.proposed_blur.model, self.screen.rescaled(*self.scale)
        return list(in_order(lambda part: screened(part, model, screen).scene, self.parts[0]))

    @cached_property
    def fit(self) -> tuple[BlurEstimate, float]:
        """The blur, resized if that clearly fits better, and the level that it leaves."""
        blur, model, samples = self.proposed_blur, self.central, self.samples
        if model is None or model.task != "deblurring" or self.degradation.noise.kind != "auto":
            return blur, 0.0
        if self.sky and self.sky.stars:  # They would be counted as the model's error.
            return blur, self.observation.noise.level / self.levels.contrast
        noise = self.observation.noise  # Photon noise is finest where it is dark.
        white = (noise.level if noise.photons else noise.finest) / self.levels.contrast
        elsewhere = blur.psf_field.around_the_middle() if blur.psf_field else []
        level = model_error.level(samples, model, white, self.linear, elsewhere)
        given = model is blur.model and blur.confidence is None
        if not (given and self.method.may_resize_psf) or _CLEARLY_LESS * level < white:
            return blur, level
        from redcli.estimation.psf_scale import better_size, stretched

        if (factor := better_size(self.observation.luma(*self.scale), model.psf)) is None:
            return blur, level
        resized = replace(model, psf=stretched(model.psf, factor))
        # The likelihood alone is fooled now and then, by a regular pattern or a soft scene.
        left = model_error.level(samples, resized, white, self.linear)
        if left > _CLEARLY_LESS * level:
            return blur, level
        warning = (
            f"the blur is {abs(factor - 1):.0%} {'wider' if factor > 1 else 'narrower'} than the "
            "PSF given, which was resized to fit; --exact-psf uses it as it is"
        )
        return replace(blur, model=resized, stretch=factor, warnings=(warning,)), left

    @cached_property
    def blur(self) -> BlurEstimate:
        blur = self.fit[0]
        at_night = self.saturation.streaks or blur.streaked
        return replace(blur, error=_ROUGHER_AT_NIGHT * blur.error) if at_night else blur

    @cached_property
    def described(self) -> Noise:
        """Empty where the noise is taken as white: if it was given, or for a yardstick's solver."""
        yardstick = self.central is not None and self.method.fixed_settings
        sought = self.degradation.noise.kind == "auto" and not yardstick
        return self.observation.noise if sought else Noise()

    @cached_property
    def least_noise(self) -> float:
        return self.observation.least_noise(self.levels.contrast)

    @cached_property
    def mean_light(self) -> float:
        return self.levels.black + self.levels.contrast * float(
            np.mean([s.mean() for s in self.samples])
        )

    @cached_property
    def photons(self) -> Photons | None:
        given = self.degradation.noise
        # Under a blur, the model's own error outweighs their noise unless the light is sparse.
        countable = self.central is None or (self.saturation.sparse and not self.linear)
        photons = self.described.photons if countable else None
        if given.kind == "poisson":
            gain = given.amount
            photons = Photons(gain, 0.0) if gain else self.observation.noise.by_brightness
        limits = self.least_noise, self.blur.error
        return photons and assumed_noise.with_floor(photons, self.mean_light, *limits)

    @cached_property
    def measured_noise(self) -> float:
        seen, unit, error = self.observation, self.levels.contrast, self.blur.error
        if self.photons:
            return self.photons.deviation(self.mean_light)
        if self.given_noise is not None:
            return self.given_noise
        if self.central is None:
            return seen.noise.level
        coding = assumed_noise.table_noise(seen)
        if self.central.task == "deblurring":
            return assumed_noise.for_deblurring(
                self.fit[1] * unit, self.described.profile, coding, error
            )
        coding = max(coding, unit * assumed_noise.thresholding(self.samples))
        return max(assumed_noise.for_enlarging(seen.noise, self.described, coding), error)

    @cached_property
    def noise(self) -> float:
        return max(self.measured_noise, self.least_noise)

    @cached_property
    def clean(self) -> bool:
        """Whether there is only noise, and too little of it to remove."""
        sought = self.degradation.noise.kind == "auto" and self.central is None
        faint = self.measured_noise < self.observation.faint_noise
        return sought and faint and not (self.described.stripes or self.method.sigma_f)

    @cached_property
    def contrast(self) -> float:
        model, unit = central_model(self.observation, self.blur), self.levels.contrast
        hidden = hidden_contrast(self.samples, model, self.noise / unit) if model else 1
        return max(unit * hidden, self.noise)


def _warnings(observation: Observation, levels: Levels | None = None) -> tuple[str, ...]:
    warnings = []
    if observation.undefined is not None:
        count, noun = int(observation.undefined.sum()), "voxel" if observation.axes > 2 else "pixel"
        kind = f"{noun}{'s' * (count > 1)}"
        values = ", ".join(f"{value:g}" for value in observation.fill_values)
        kind = f"missing {kind} (marked by {values})" if values else f"NaN or infinite {kind}"
        warnings.append(f"{count} {kind} left out of the fit")
    furthest = max(levels.black, levels.black + levels.extent, key=abs) if levels else 0
    if abs(furthest) > 4 * observation.peak:
        warnings.append(
            f"values reach {furthest:.4g}, far outside a full scale of "
            f"{observation.peak:g}; set --peak, which noise levels and PSNR refer to"
        )
    return tuple(warnings)


def _of_stack(stack: Observation, degradation: Degradation) -> Estimates:
    given, noise = degradation.noise.deviation(stack.peak), degradation.noise
    light = measure_stack(stack.pixels, stack.valid, stack.step, given, noise.amount)
    blur = given_blur(stack, Levels(light.ground, light.contrast), degradation)
    found = Estimates(light.ground, light.contrast or 1.0, blur, light.noise, light.photons)
    return replace(found, nothing_to_do=not light.contrast, warnings=_warnings(stack))


@serial_blas
def estimate(
    observation: Observation,
    degradation: Degradation,
    method: Method,
    blur: BlurEstimate | None = None,
) -> Estimates:
    """Fill in all that is left open. `blur` is the one that was found, if none was given.

    BLAS's sums depend on its number of threads, so it gets one, and `--jobs` changes no bit.
    """
    if observation.axes == 3:
        return _of_stack(observation, degradation)
    steps = _Steps(observation, degradation, method, blur)
    # With units, the report is in those, and only a level that was given refers to full scale.
    scaled = not observation.has_units or degradation.noise.kind == "share"
    warnings = _warnings(observation, steps.levels if scaled else None)
    if steps.undamaged:
        found = Estimates(*steps.scale, steps.proposed_blur, steps.given_noise or 0.0)
        return replace(found, nothing_to_do=True, warnings=(*warnings, *found.blur.warnings))
    return Estimates(
        black=steps.levels.black,
        contrast=steps.contrast,
        blur=steps.blur,
        noise=steps.noise,
        photons=steps.photons,
        noise_profile=steps.described.profile,
        noise_map=steps.described.by_place,
        stripes=steps.described.stripes,
        linear=steps.linear,
        saturation=steps.saturation,
        lamps=steps.lamps,
        rough_psf=steps.rough_psf,
        screen=steps.screen,
        sky=steps.sky,
        nothing_to_do=steps.clean,
        warnings=(*warnings, *steps.saturation.warnings, *steps.blur.warnings),
    )
