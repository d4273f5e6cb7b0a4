"""How a small picture was shrunk and stored is read from its pixels, and used."""

import io

import numpy as np
import pytest
from PIL import Image
from skimage import data

import redcli
from redcli.estimation.downsampling import find_filter
from redcli.estimation.subsampling import find_subsampling
from redcli.fidelity.chroma import Pairs, Subsampling, split
from redcli.operators.psf import FILTERS, from_spec
from tests.support import psnr, scene


def disks(side, colour=False):
    """Sharp edges at every angle."""
    rng, (rows, cols) = np.random.default_rng(0), np.mgrid[:side, :side]
    picture = np.full((side, side, 3), 128.0)
    for row, col, radius in rng.uniform((0, 0, side / 10), (side, side, side / 5), (14, 3)):
        cover = np.clip(radius - np.hypot(rows - row, cols - col), 0, 1)[..., None]
        picture += cover * (rng.uniform(20, 235, 3) - picture)
    return np.round(picture if colour else picture[..., 0]).astype(np.uint8)


def planes(picture):
    return np.asarray(picture, np.float32).transpose(2, 0, 1)


def as_video(picture):
    luma, chroma = split(planes(picture))
    halved = chroma.reshape(3, len(luma) // 2, 2, -1, 2).mean((2, 4)).repeat(2, 1).repeat(2, 2)
    return np.round(luma + halved).clip(0, 255).astype(np.uint8).transpose(1, 2, 0)


def as_jpeg(picture, subsampling):
    saved = io.BytesIO()
    Image.fromarray(picture).save(saved, "JPEG", quality=95, subsampling=subsampling)
    return np.asarray(Image.open(saved))


@pytest.mark.parametrize(
    ("psf", "names"),
    [("none", ("narrow", "crisp")), ("bicubic", ("bicubic",)), ("gaussian:2.2", ("soft",))],
)
@pytest.mark.parametrize("name", ["astronaut", "grass"])
def test_the_filter_is_found(name, psf, names):
    picture = getattr(data, name)()[:300, :300]
    small = redcli.degrade(picture[..., 1] if picture.ndim == 3 else picture, psf, scale=3)
    assert find_filter(small / 255) in names


@pytest.mark.parametrize("shape", [(1, 1), (4, 90), (5, 5), (40, 40)])
def test_without_detail_the_filter_is_bicubic(shape):
    assert find_filter(np.zeros(shape, np.float32)) == "bicubic"


def test_superres_uses_the_filter_that_it_finds_unless_given_one():
    truth = data.camera()[60:210, 180:330]
    small = truth[1::3, 1::3]
    found, given = (redcli.superres(small, 3, psf, full_output=True) for psf in ("auto", "bicubic"))
    assert psnr(truth, found.image) > psnr(truth, given.image)
    np.testing.assert_allclose(given.psf, from_spec("bicubic", 3), atol=1e-6)


def test_the_filter_is_reported_in_the_outputs_pixels():
    small = redcli.degrade(data.grass()[:120, :120], "gaussian:2.2", scale=3)
    found = redcli.superres(small, 1.5, preset="fast", full_output=True)
    np.testing.assert_allclose(found.psf, from_spec("soft", 1.5), atol=1e-6)


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_can_be_given_at_any_factor(name):
    assert redcli.superres(scene(16, 16), 1.5, name, solver="bicubic").shape == (24, 24)


def test_half_size_chroma_is_found_with_its_phase_and_its_interpolation():
    picture = disks(96, colour=True)
    repeated, linear = Pairs(0, False), Pairs(0, True)
    for stored, pairs in (
        (as_video(picture), (repeated, repeated)),
        (as_video(picture)[1:], (Pairs(1, False), repeated)),
        (as_jpeg(picture, "4:2:0"), (linear, linear)),
        (as_jpeg(picture, "4:2:2"), (None, linear)),
    ):
        assert find_subsampling(planes(stored)) == Subsampling(pairs)


def test_whole_chroma_is_not_taken_for_halved():
    picture = disks(96, colour=True)
    doubled, grey = picture.repeat(2, 0).repeat(2, 1), picture[..., [0, 0, 0]]
    for stored in (picture, as_jpeg(picture, "4:4:4"), doubled, grey):
        assert find_subsampling(planes(stored)) is None


@pytest.mark.parametrize("shape", [(12, 12), (13, 15)])
def test_subsampling_is_a_projection_that_keeps_luma(shape):
    x = np.random.default_rng(0).random((3, *shape))
    project = Subsampling((Pairs(1, True), Pairs(0, False))).projected
    np.testing.assert_allclose(project(project(x)), project(x), atol=1e-6)
    np.testing.assert_allclose(split(project(x))[0], split(x)[0], atol=1e-6)
    assert np.abs(project(x) - x).max() > 0.1


def test_a_video_frame_is_enlarged_without_its_blocks_of_colour():
    truth = disks(96, colour=True)
    frame = as_video(redcli.degrade(truth, scale=2))
    plain = Image.fromarray(frame).resize((96, 96), Image.Resampling.LANCZOS)
    true, ours, theirs = (split(planes(x))[1] for x in (truth, redcli.superres(frame), plain))
    assert psnr(true, ours) > psnr(true, theirs) + 1.5
