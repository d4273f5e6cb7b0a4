"""What the user asked for. Nothing heavy is imported here, so that `--help` stays quick."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from redcli.arrays import Denoiser
from redcli.denoisers import ENGINES, DenoiserTuning
from redcli.errors import RedError
from redcli.restore.choices import (
    BAYER_PATTERNS,
    BOUNDARIES,
    COLORS,
    GRIDS,
    MAX_SCALE,
    NO_MOSAIC,
    PRIORS,
    require_one_of,
    require_within,
)
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.presets import PRESETS, Preset
from redcli.solvers import BASELINES, SCHEMES, SOLVERS, Scheme

if TYPE_CHECKING:
    from redcli.restore.blurs import Blur


@dataclass(frozen=True)
class Sizing:
    """How large the sharp picture is: by a factor, or by the pixels that it is to fit in."""

    scale: float | None = None
    width: int | None = None
    height: int | None = None

    def __post_init__(self) -> None:
        require_within("scale", self.scale, 1, MAX_SCALE)
        require_within("width", self.width, 1, 10**9, whole=True)
        require_within("height", self.height, 1, 10**9, whole=True)
        if (self.scale is None) == (self.width is None and self.height is None):
            raise RedError("give either a scale, or a width or a height")

    @property
    def whole(self) -> int | None:
        return int(self.scale) if self.scale and self.scale == int(self.scale) else None


@dataclass(frozen=True)
class Degradation:
    """What is known of y = Hx + noise: H blurs, then keeps one pixel in `scale` each way.

    With no `blur` there is only noise, or with `only_holes` not even that. `linear` says whether
    the blur came before the sRGB curve, and is None where the file is to decide. A `sizing` stands
    for a scale that is not whole, or not yet known: `restore.sizes` settles it for each picture.
    `voxel` and `axes` stand in for what a stack's file should say, and `bayer` for a mosaic's.
    With `as_found`, nothing is ruled out: whatever the picture shows is mended.
    """

    blur: "Blur | None" = None
    scale: int = 1
    grid: str = "center"
    boundary: str = "open"
    noise: NoiseLevel = field(default_factory=NoiseLevel)
    linear: bool | None = None
    sizing: Sizing | None = None
    voxel: tuple[float, ...] = ()
    axes: str | None = None
    only_holes: bool = False
    bayer: str | None = None
    demosaic: bool = False
    as_found: bool = False

    def __post_init__(self) -> None:
        require_within("scale", self.scale, 1, MAX_SCALE, whole=True)
        require_one_of("grid", self.grid, GRIDS)
        require_one_of("boundary", self.boundary, BOUNDARIES)
        if self.bayer is not None:
            object.__setattr__(self, "bayer", str(self.bayer).upper())
            require_one_of("bayer", self.bayer, (*BAYER_PATTERNS, NO_MOSAIC))
        if self.blur and self.resizes and self.blur.for_stacks:
            raise RedError(f"PSF {self.blur.name} only deblurs; a change of size takes a 2-D PSF")
        if self.blur and self.blur.has_depth and self.linear:
            raise RedError("a stack under a 3-D PSF is taken as linear already; leave out --linear")

    @property
    def resizes(self) -> bool:
        return self.scale > 1 or self.sizing is not None


@dataclass(frozen=True)
class Method:
    """How to restore. Each field is the flag of that name, and None leaves it to the preset.

    `sigma_f` is on the paper's 0–255 scale, and `lambda_` and `beta` are in its inverse square.
    """

    denoiser: str | Denoiser | None = None
    solver: str = "fp"
    preset: str = "default"
    strength: float = 1.0
    amount: float | None = None
    lambda_: float | None = None
    sigma_f: float | None = None
    beta: float | None = None
    alpha: float | None = None
    m2: int | None = None
    iterations: int | None = None
    tol: float | None = None
    line_search: bool = False
    prior: str = "laplacian"
    color: str | None = None
    exact_psf: bool = False
    protect: bool | None = None
    despeckle: bool = False
    skipped_stages: frozenset[type] = frozenset()
    """For measuring what each stage earns. No flag or keyword sets it."""

    def __post_init__(self) -> None:
        require_one_of("solver", self.solver, (*SOLVERS, *BASELINES))
        require_one_of("preset", self.preset, tuple(PRESETS))
        require_one_of("prior", self.prior, PRIORS)
        require_one_of("color", self.color or "all", COLORS)
        require_within("strength", self.strength, 0.05, 100)
        require_within("amount", self.amount, 0, 2)
        require_within("lambda", self.lambda_, 1e-12, 1e9)
        require_within("sigma_f", self.sigma_f, 1e-3, 1e9)
        require_within("beta", self.beta, 1e-12, 1e9)
        require_within("alpha", self.alpha, 1, 10)
        require_within("m2", self.m2, 1, 1000, whole=True)
        require_within("iterations", self.iterations, 1, 100_000, whole=True)
        require_within("tol", self.tol, 0)
        if self.prior == "squared" and self.solver == "pnp":
            raise RedError("solver pnp has no explicit prior, so the prior cannot be squared")
        if self.line_search and self.solver != "sd":
            raise RedError("the line search belongs to solver sd")

    def allows(self, stage: type) -> bool:
        return stage not in self.skipped_stages

    @property
    def defaults(self) -> Preset:
        return PRESETS[self.preset]

    @property
    def scheme(self) -> Scheme:
        return SCHEMES[self.solver]

    @property
    def is_baseline(self) -> bool:
        """Whether the solver is a classical method, with no denoiser."""
        return self.solver in BASELINES

    @property
    def tuning(self) -> DenoiserTuning:
        name = self.engine_name or ""
        return ENGINES[name].tuning if name in ENGINES else DenoiserTuning()

    @property
    def engine(self) -> str | Denoiser:
        return self.denoiser or self.defaults.denoiser

    @property
    def engine_name(self) -> str | None:
        if self.is_baseline:
            return None
        engine = self.engine
        return (
            engine
            if isinstance(engine, str)
            else getattr(engine, "__name__", type(engine).__name__)
        )

    @property
    def luma_only(self) -> bool:
        return (self.color or self.defaults.color) == "luma"

    @property
    def may_resize_psf(self) -> bool:
        return not (self.exact_psf or self.fixed_settings)

    @property
    def fixed_settings(self) -> bool:
        """Whether it is a yardstick: a classical method, or a run with prescribed settings."""
        return self.prescribed or self.is_baseline

    @property
    def protected(self) -> bool:
        """Whether the run sets pixels aside and judges its result."""
        return not self.fixed_settings if self.protect is None else self.protect

    @property
    def noise_factor(self) -> float:
        """What `strength` does to a solver's noise. Too little noise rings, so it falls slowly."""
        return float(self.strength**0.4) if self.strength < 1 else self.strength

    @property
    def denoising_factor(self) -> float:
        """The same for a denoiser alone. Below 1, grain is put back instead, which is more even."""
        return self.strength if self.fixed_settings else max(self.strength, 1)

    @property
    def prescribed(self) -> bool:
        """Whether the run is to go as told, and not by a schedule of ours."""
        return self.defaults.published or any((self.lambda_, self.sigma_f, self.beta, self.alpha))
