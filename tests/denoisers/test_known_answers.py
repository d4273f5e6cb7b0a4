"""Each engine against its definition, written the slow way."""

import numpy as np
import pytest
from scipy import ndimage, signal

from redcli.compiled import compiled
from redcli.denoisers import bilateral, gaussian, ksvd, median, tikhonov, tnrd, wavelet
from redcli.denoisers.epll import Mixture, NoisyMixture
from redcli.denoisers.ksvd_loops import pursue
from redcli.denoisers.patches import average_patches
from redcli.denoisers.stored import load_weights, save_weights
from redcli.denoisers.tnrd_loops import KNOTS
from redcli.errors import RedError
from redcli.training.mixture import expected, maximised


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(1, 5), (2, 2), (70, 600)])
def test_median_is_scipys(rng, shape):
    image = rng.integers(0, 9, shape) / 8
    np.testing.assert_array_equal(median.denoise(image, 0.1), ndimage.median_filter(image, 3))


def test_tikhonov_solves_its_normal_equations(rng):
    image = rng.random((9, 14))
    x = tikhonov.denoise(image, 0.1)
    np.testing.assert_allclose(x - tikhonov.LAMBDA * 0.01 * ndimage.laplace(x), image)


@pytest.mark.parametrize("sigma", [0.005, 0.2])
def test_gaussian_spreads_a_point_by_its_variance(sigma):
    profile = gaussian.denoise(np.pad([[1.0]], 20), sigma).sum(0)
    assert profile.sum() == pytest.approx(1)
    assert profile @ np.arange(-20, 21) ** 2 == pytest.approx(gaussian.VARIANCE_PER_SIGMA * sigma)


def test_bilateral_keeps_a_high_edge_and_blurs_a_low_one():
    edge = np.repeat([[0.0] * 6 + [1.0] * 6], 5, 0)
    np.testing.assert_allclose(bilateral.denoise(edge, 0.02), edge, atol=1e-12)
    blurred = ndimage.gaussian_filter(edge, bilateral.SPATIAL_WIDTH, radius=bilateral.RADIUS)
    np.testing.assert_allclose(bilateral.denoise(edge, 1e3), blurred, atol=1e-6)


def test_wavelet_keeps_a_ramp_and_removes_a_faint_checkerboard():
    rows, cols = np.mgrid[:128, :128]
    ramp = (rows + 2 * cols) / 400
    result = wavelet.denoise(ramp + 0.01 * (-1.0) ** (rows + cols), 0.05)
    np.testing.assert_allclose(result[52:-52, 52:-52], ramp[52:-52, 52:-52], atol=1e-8)


@pytest.mark.parametrize("shape", [(2, 1), (11, 140)])
def test_a_diffusion_stage_is_its_sum_of_convolutions(rng, shape):
    image = 5 * rng.standard_normal(shape, np.float32)
    filters = rng.standard_normal((2, 24, 24), np.float32) / 7
    slopes = rng.standard_normal((48, len(KNOTS)), np.float32) / 48
    kernels = [np.r_[taps, -2 * taps.sum(), taps[::-1]] for taps in filters[0]]
    kernels += [np.r_[taps, 0, -taps[::-1]] for taps in filters[1]]
    sources = np.pad(np.arange(image.size).reshape(shape), 3, "symmetric")
    flow = np.zeros(image.size)
    for kernel, slope in zip(np.reshape(kernels, (48, 7, 7)), slopes, strict=True):
        response = signal.correlate2d(image.ravel()[sources], kernel, "valid")
        influence = np.clip(response[..., None], np.negative(KNOTS), KNOTS) @ slope
        np.add.at(flow, sources, signal.convolve2d(influence, kernel))
    np.testing.assert_allclose(tnrd.diffusion(image, filters, slopes).ravel(), flow, atol=1e-4)


def test_tnrd_rescales_as_the_paper_does(rng):
    image, c = rng.random((20, 20)) / 10, 5 / 3.25
    rescaled = tnrd.denoise(c * image, 5 / 255) / c
    np.testing.assert_allclose(tnrd.denoise(image, 3.25 / 255), rescaled, atol=1e-6)


@pytest.mark.parametrize(("stride", "phase"), [(1, (0, 0)), (2, (0, 0)), (2, (1, 0))])
def test_unchanged_patches_average_to_the_picture(rng, stride, phase):
    image = rng.random((53, 104), np.float32)
    result = average_patches(image, lambda patches: patches, stride, phase)
    np.testing.assert_allclose(result, image, atol=1e-5)


def test_pursuit_finds_a_sparse_code(rng):
    atoms = rng.standard_normal((256, 64), np.float32)
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    patches = np.float32([[9, -6, 3]]) @ atoms[[255, 0, 77]]
    chosen, amounts, counts = pursue(patches, patches @ atoms.T, atoms, atoms @ atoms.T, 0.01)
    assert (counts[0], *chosen[0, :3]) == (3, 255, 0, 77)
    np.testing.assert_allclose(amounts[0, :3], [9, -6, 3], rtol=1e-4)
    assert np.abs(patches).max() < 1e-4


def test_ksvd_learns_a_texture(rng):
    tile = 4 * rng.standard_normal((3, 3), np.float32)
    noisy = np.tile(tile, (16, 16)) + rng.standard_normal((48, 48), np.float32)
    patch = np.tile(tile, (3, 3))[:8, :8].ravel()
    patch -= patch.mean()
    assert np.abs(ksvd.learn_dictionary(noisy) @ patch).max() > 0.95 * np.linalg.norm(patch)


def two_components(first, second):
    variances = np.zeros((2, 64), np.float32)
    variances[0, 0], variances[1, 1] = first, second
    return Mixture(np.float32([0.5, 0.5]), np.tile(np.eye(64, dtype="f"), (2, 1, 1)), variances)


def test_a_patch_gets_its_likeliest_components_wiener_filter():
    patches = np.pad(np.float32([[5, 1], [1, 5]]), ((0, 0), (0, 62)))
    clean = NoisyMixture(two_components(9, 4), 1.0).estimate(patches)
    np.testing.assert_allclose(clean[:, :2], [[4.5, 0], [0, 4]])


def test_a_round_of_fitting_recovers_a_mixture(rng):
    patches = np.zeros((4000, 64), np.float32)
    patches[:3000, 0], patches[3000:, 1] = rng.normal(0, 2, 3000), rng.normal(0, 3, 1000)
    fitted = maximised(*expected(two_components(1, 1), [patches])[:2])
    np.testing.assert_allclose(fitted.shares, [0.75, 0.25], atol=0.01)
    np.testing.assert_allclose(fitted.variances.max(1), [4, 9], rtol=0.1)


def test_weights_round_trip_and_a_later_format_is_refused(tmp_path):
    path = tmp_path / "weights.npz"
    save_weights(path, taps=np.arange(3.0))
    assert load_weights(path, "taps")[0].tolist() == [0, 1, 2]
    np.savez(path, format=2, taps=[])
    with pytest.raises(RedError, match="format 2"):
        load_weights(path, "taps")
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(RedError, match="cannot read"):
        load_weights(path, "taps")


def test_loops_compile_with_nowhere_to_cache_them():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # No source file, so no folder for a cache.
    assert compiled(scope["double"])(21) == 42
