"""What every operator, and the data term built on it, must do."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from redcli.fidelity.base import Measurement
from redcli.fidelity.linearised import fidelity_for
from redcli.fidelity.noise import Sensor
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.restore.choices import BOUNDARIES, GRIDS
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, solve
from redcli.restore.settings import Method
from redcli.solvers import BASELINES, SOLVERS, load_solver
from redcli.solvers.loop import Schedule, drive
from redcli.solvers.steps import Step
from tests.operators.models import OPERATORS, VaryingBlur
from tests.support import psnr, scene

SIGMA, RHO = 0.3, 4.0
SHAPES = st.tuples(st.integers(1, 12), st.integers(1, 12))


class Case:
    """An operator with random data, and the same operator as a dense matrix."""

    def __init__(self, name):
        rng = np.random.default_rng(0)
        self.operator, seen = OPERATORS[name]
        self.y, self.valid = rng.random((1, *seen)), rng.random(seen) > 0.2
        self.x = rng.random(self.operator.adjoint(self.y).shape)
        units = np.eye(self.x.size).reshape(-1, *self.x.shape)
        self.matrix = np.stack([self.operator.forward(unit).ravel() for unit in units], 1)

    def fidelity(self, valid=None):
        return fidelity_for(Measurement(self.y, SIGMA, valid=valid), self.operator, Sensor())

    def minimiser(self, centre, matrix=None):
        matrix = self.matrix if matrix is None else matrix
        normal = matrix.T @ matrix / SIGMA**2 + RHO * np.eye(self.x.size)
        pull = matrix.T @ self.y.ravel() / SIGMA**2 + RHO * centre.ravel()
        return np.linalg.solve(normal, pull).reshape(self.x.shape)


@pytest.fixture(scope="module", params=OPERATORS)
def case(request):
    return Case(request.param)


def test_the_adjoint_is_the_transpose(case):
    np.testing.assert_allclose(
        case.operator.adjoint(case.y).ravel(), case.matrix.T @ case.y.ravel(), atol=1e-7
    )


@given(SHAPES, SHAPES, st.integers(1, 4), st.sampled_from(GRIDS), st.sampled_from(BOUNDARIES))
def test_a_convolutions_adjoint_at_any_size(seen, psf_shape, scale, grid, boundary):
    rng = np.random.default_rng(0)
    model = ConvolutionModel(rng.random(psf_shape), scale, grid, boundary)
    operator, y = Convolution(model, seen, np.float64), rng.normal(size=(2, *seen))
    x = rng.normal(size=operator.adjoint(y).shape)
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)))


def test_crop_undoes_extend(case):
    frame = case.operator.crop(case.x)
    np.testing.assert_array_equal(case.operator.crop(case.operator.extend(frame)), frame)


def test_the_gradient_and_its_bound(case):
    fidelity, matrix = case.fidelity(), case.matrix
    expected = matrix.T @ (matrix @ case.x.ravel() - case.y.ravel()) / SIGMA**2
    np.testing.assert_allclose(fidelity.grad(case.x).ravel(), expected, atol=1e-6)
    assert np.linalg.norm(matrix, 2) ** 2 / SIGMA**2 <= fidelity.lipschitz * (1 + 1e-9)


@pytest.mark.parametrize("masked", [False, True])
def test_prox_against_a_dense_solve(case, masked):
    fidelity = case.fidelity(case.valid if masked else None)
    for _ in range(40):
        found = fidelity.prox(case.x, rho=RHO)
    matrix = case.matrix * case.valid.reshape(-1, 1) if masked else case.matrix
    np.testing.assert_allclose(found, case.minimiser(case.x, matrix), atol=1e-5)


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "pnp"])
def test_every_solver_finds_the_minimum(case, solver):
    """With f(x) = x/2, RED's prior is λ‖x‖²/4."""
    schedule = Schedule([Step(1.0, 2 * RHO, beta=2 * RHO)], 90)
    found, _ = drive(load_solver(solver), case.fidelity(), lambda x, _: x / 2, case.x, schedule)
    np.testing.assert_allclose(found, case.minimiser(0 * case.x), atol=1e-4)


@pytest.mark.parametrize("solver", ["rl", "tv"])
def test_the_baselines_fit_the_data_in_three_axes(solver):
    case = Case("three axes")
    y = case.operator.forward(np.where(np.indices(case.x.shape)[3] < 2, 0.9, 0.2))
    fidelity, start = fidelity_for(Measurement(y, 0.002), case.operator, Sensor()), 0 * y + 0.5
    schedule = Schedule([Step(0, 0)], BASELINES[solver].steps)
    found, _ = drive(load_solver(solver), fidelity, lambda x, _: x, start, schedule)
    assert np.abs(fidelity.residual(found)).mean() < np.abs(fidelity.residual(start)).mean() / 10


@pytest.mark.parametrize("tile_pixels", [10**6, 1], ids=["whole", "in tiles"])
def test_a_new_forward_model_runs_through_the_pipeline(tile_pixels):
    clean = np.pad(np.tile(scene(120, 120), 2)[4:-4, 4:-4], 4) / np.float32(255)
    model = VaryingBlur(clean.shape[1])
    seen = Observation(clean, 1.0)
    seen = replace(seen, pixels=model.operator(seen.whole).forward(clean[None])[0])

    def restored(forward_model):
        found = Estimates(0.0, 1.0, BlurEstimate(forward_model), noise=0.01)
        return solve(seen, found, Method(), Execution(tile_pixels=tile_pixels))

    varying, uniform = restored(model), restored(model.local_convolution(seen.whole))
    assert (varying.settings["tiles"] > 1) == (tile_pixels == 1)
    best_other = max(psnr(clean, x, 1) for x in (seen.pixels, uniform.pixels))
    assert psnr(clean, varying.pixels, 1) > best_other + 3
