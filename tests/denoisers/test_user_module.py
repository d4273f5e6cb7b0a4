import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.denoisers import load_denoiser
from redcli.errors import RedError
from tests.support import ROOT, load, save, scene

torch = pytest.importorskip("torch")
nn = torch.nn

COLOUR = np.random.default_rng(0).random((13, 18, 3))
GREY = COLOUR[..., 0]
MIX = np.array([[0.5, 0.5, 0], [0, 1, 0], [0.25, 0, 0.75]])


def mixer():
    layer = nn.Conv2d(3, 3, 1, bias=False)
    layer.weight.data = torch.tensor(MIX, dtype=torch.float32)[..., None, None]
    return layer


class WithSigma(nn.Module):
    def forward(self, x, sigma):
        return x - sigma.view(-1, 1, 1, 1) * torch.full_like(x, sigma)


class Scripted(nn.Module):
    def forward(self, x, sigma):
        return x - sigma**2


class Faulty(nn.Module):
    def forward(self, x):
        return nn.functional.conv2d(x, torch.ones(7))


@pytest.mark.parametrize("kind", [torch.float32, torch.float64])
def test_a_colour_network_gets_colour_whole_and_grey_three_times(kind):
    denoise = pickle.loads(pickle.dumps(load_denoiser(mixer().to(kind))))
    assert denoise.channels == 3
    np.testing.assert_allclose(denoise(COLOUR, 0.1), COLOUR @ MIX.T, atol=1e-6)
    np.testing.assert_allclose(denoise(GREY, 0.1), GREY, atol=1e-6)


def test_a_grey_network_gets_a_channel_at_a_time():
    layer = nn.Conv2d(1, 1, 3, padding=1, bias=False)
    nn.init.constant_(layer.weight, 1 / 9)
    expected = ndimage.uniform_filter(COLOUR, (3, 3, 1), mode="constant")
    found = redcli.denoise(COLOUR, sigma_f=25, denoiser=layer)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*torch.jit")
@pytest.mark.parametrize(
    "make", [WithSigma, lambda: torch.jit.script(Scripted()), lambda: nn.DataParallel(Scripted())]
)
def test_sigma_is_given_to_a_network_that_takes_it(make):
    np.testing.assert_allclose(load_denoiser(make())(GREY, 0.5), GREY - 0.25, atol=1e-6)


def test_it_runs_in_evaluation_mode_and_is_left_as_it_was():
    network = nn.Sequential(nn.Dropout(0.5), nn.Identity().eval())
    np.testing.assert_allclose(load_denoiser(network)(GREY, 0.1), GREY, atol=1e-6)
    assert [part.training for part in network.modules()] == [True, True, False]


def test_a_network_that_needs_round_sizes():
    network = nn.Sequential(nn.PixelUnshuffle(4), nn.PixelShuffle(4))
    np.testing.assert_allclose(load_denoiser(network)(COLOUR, 0.1), COLOUR, atol=1e-6)


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (Faulty(), r"test_user_module.py, line \d+\). A torch module is called as"),
        (Faulty, "is a class: give an instance"),
        (nn.Conv2d(1, 2, 1), "returned shape"),
    ],
)
def test_faults(network, cause):
    with pytest.raises(RedError, match=cause):
        load_denoiser(network)(GREY, 0.1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:.*does not denoise")
def test_the_manuals_network_restores_alike_from_a_file_as_an_argument_and_as_onnx(red):
    page = (ROOT / "docs/denoisers.md").read_text("utf-8")
    network, export = (part.split("```")[0] for part in page.split("```py\n")[1:])
    Path("my_net.py").write_text("import torch; torch.manual_seed(0)\n" + network)
    names = {}
    torch.manual_seed(0)
    exec(network + export, names)
    save("colour.png", scene(30, 37, colour=True))
    red("deblur colour.png -o out.png --psf box:3 --noise 4 --lambda 0.1 --denoiser my_net.py:net")
    for denoiser in names["net"], "my_net.onnx":
        found = redcli.deblur(load("colour.png"), "box:3", noise=4, lambda_=0.1, denoiser=denoiser)
        np.testing.assert_allclose(found, load("out.png"), atol=1)
    assert np.abs(load("out.png") - load("colour.png").astype(float)).max() > 5
