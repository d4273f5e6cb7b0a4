"""Faint repeating patterns, found in the residual."""

import numpy as np
import pytest

import redcli
from redcli.fidelity.base import Measurement
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.psf import from_spec
from redcli.restore.stages.periodic_texture import with_periodic_texture
from tests.support import psnr, scene

NOISE = 1.5 / 255


def stripes(shape, period):
    rows, cols = np.indices(shape)
    return np.sin(2 * np.pi * (0.6 * rows + 0.8 * cols) / period)


def searched(world, operator, start):
    seen = operator.forward(world.astype(np.float32))
    seen = np.random.default_rng(0).normal(seen, NOISE).astype(np.float32)
    fidelity = ConvolutionalL2(Measurement(seen, NOISE), operator)
    return with_periodic_texture(fidelity, operator.model.kernel, start)


@pytest.mark.parametrize(("channels", "shape"), [(1, (96, 96)), (3, (75, 130))])
def test_stripes_that_the_estimate_lacks_are_put_back(channels, shape):
    operator = Convolution(ConvolutionModel(from_spec("gaussian:1.2")), shape)
    flat = np.full((channels, *operator.canvas), 0.5, np.float32)
    world = flat + 0.05 * stripes(operator.canvas, 4.3)
    found = searched(world, operator, flat)
    assert operator.crop(found - world).std() < 0.4 * operator.crop(flat - world).std()


@pytest.mark.parametrize("psf", ["gaussian:1.5", "gaussian:6", "box:9", "motion:141,10"])
@pytest.mark.parametrize("shape", [(96, 96), (5, 40)])
def test_noise_alone_makes_no_pattern(psf, shape):
    operator = Convolution(ConvolutionModel(from_spec(psf)), shape)
    flat = np.full((1, *operator.canvas), 0.5, np.float32)
    found = searched(flat, operator, flat)
    assert (found - flat).std() < NOISE


def test_cloth_survives_a_gaussian_blur():
    clean = np.rint(0.7 * scene(96, 96) + 38 + 25 * stripes((96, 96), 3.6)).astype(np.uint8)
    seen = redcli.degrade(clean, "gaussian:1.5", noise=1.5)
    settings = {"noise": 1.5, "iterations": 8, "protect": False}  # The judge doubts such stripes.
    found, plain = (
        psnr(clean, redcli.deblur(seen, "gaussian:1.5", preset=preset, **settings))
        for preset in ("default", "fast")
    )
    assert found > plain + 3
