import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.denoisers import load_denoiser
from redcli.denoisers.adapters import plain
from redcli.errors import RedError
from tests.support import scene

IMAGE = np.random.default_rng(0).random((6, 7), np.float32)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


def test_a_file_with_a_neighbour_and_a_dataclass(tmp_path):
    folder = tmp_path / "my filters é"
    folder.mkdir()
    (folder / "gain_beside_filter.py").write_text("GAIN = 2")
    (folder / "filter.py").write_text(
        "from __future__ import annotations\n"
        "from dataclasses import dataclass\n"
        "from gain_beside_filter import GAIN\n"
        "@dataclass\nclass Settings:\n    gain: int = GAIN\n"
        "def denoise(image, sigma): return Settings().gain * image + sigma\n"
        "if __name__ == '__main__': raise SystemExit\n",
        encoding="utf-8-sig",
    )
    denoise = pickle.loads(pickle.dumps(load_denoiser("my filters é/filter.py:denoise")))
    np.testing.assert_allclose(denoise(IMAGE, 0.5), 2 * IMAGE + 0.5)
    assert load_denoiser(denoise) is denoise


def test_a_module_installed_or_in_the_current_folder(tmp_path):
    (tmp_path / "filter_in_folder.py").write_text("def f(image, sigma): return -image")
    np.testing.assert_array_equal(load_denoiser("filter_in_folder:f")(IMAGE, 1), -IMAGE)
    np.testing.assert_array_equal(load_denoiser("numpy:add")(IMAGE, 1), IMAGE + 1)


@pytest.mark.parametrize(
    ("spec", "source", "cause"),
    [
        ("bm4d", "", "unknown denoiser 'bm4d': use unet, tnrd"),
        ("gone.py:f", "", "gone.py: no such file"),
        ("gone.onnx", "", "gone.onnx: no such file"),
        ("no_such_module:f", "", "cannot be imported"),
        ("f.py", "", "name the function"),
        ("f.py:", "", "name the function"),
        ("f.py:g", "", "has no function 'g'"),
        ("f.py:g", "g = 3", "not a function"),
        ("f.py:g", "def g(:", "f.py: cannot be loaded: SyntaxError"),
        ("f.py:g", "raise SystemExit(0)", r"sys.exit\(0\)"),
    ],
)
def test_what_cannot_be_loaded(tmp_path, spec, source, cause):
    (tmp_path / "f.py").write_text(source)
    with pytest.raises(RedError, match=cause):
        load_denoiser(spec)


def complain(image, sigma):
    raise ValueError("two\nlines")


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (complain, "denoiser complain failed: ValueError: two lines"),
        (lambda image, sigma: sys.exit(0), "sys.exit"),
        (lambda image: image, "TypeError"),
        (lambda image, sigma: None, "returned None"),
        (lambda image, sigma: (image, sigma), "tuple"),
        (lambda image, sigma: image * np.nan, "NaN"),
        (lambda image, sigma: np.full(image.shape, 1e300), "infinity"),
        (lambda image, sigma: image.T, r"shape \(7, 6\)"),
        (lambda image, sigma: (255 * image).astype(np.uint8), "uint8"),
    ],
)
def test_faults_get_one_clear_line(function, cause):
    with pytest.raises(RedError, match=cause):
        load_denoiser(function)(IMAGE, 0.1)


def test_an_interrupt_is_not_a_fault():
    def interrupted(image, sigma):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        load_denoiser(interrupted)(IMAGE, 0.1)


def test_overwriting_the_input_and_reusing_the_output_are_harmless():
    buffer, image = np.empty_like(IMAGE), IMAGE.copy()

    def careless(x, sigma):
        x += sigma
        buffer[:] = x
        return buffer

    denoise = load_denoiser(careless)
    first, _ = denoise(image, 1), denoise(image, 2)
    np.testing.assert_array_equal(image, IMAGE)
    np.testing.assert_array_equal(first, IMAGE + 1)


def test_prints_go_to_standard_error(tmp_path):
    (tmp_path / "loud.py").write_text(
        "import ctypes, os, sys\n"
        "print('loading')\n"
        "def f(image, sigma):\n"
        "    print('python'); os.write(1, b'descriptor'); sys.__stdout__.write('original')\n"
        "    if os.name == 'posix': ctypes.CDLL(None).puts(b'compiled')\n"
        "    return image\n"
    )
    script = (
        "import numpy; from redcli.denoisers import load_denoiser; print('before');"
        "load_denoiser('loud.py:f')(numpy.ones((2, 2)), 1); print('after')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["before", "after"]
    assert all(word in done.stderr for word in ("loading", "python", "descriptor", "original"))
    assert "compiled" in done.stderr or os.name != "posix"


def test_an_error_gives_the_users_own_line_and_the_contract(tmp_path):
    (tmp_path / "f.py").write_text(
        "import numpy\ndef inner(x): return numpy.pad(x, -1)\ndef g(x, sigma): return inner(x)"
    )
    with pytest.raises(RedError, match=r"f\.py, line 2\)\. A denoiser is f\(image, sigma\)"):
        load_denoiser("f.py:g")(IMAGE, 0.1)


def test_a_colour_function_gets_colour_whole_and_grey_three_times():
    def rotate(image, sigma):
        return image[:, :, [1, 2, 0]]

    rotate.channels = 3
    planes = np.stack([IMAGE, 2 * IMAGE, 3 * IMAGE])
    np.testing.assert_array_equal(plain(rotate, 3)(planes, 0.1), planes[[1, 2, 0]])
    np.testing.assert_allclose(plain(rotate, 1)(planes[:1], 0.1), planes[:1], atol=1e-6)


def test_a_function_does_not_bring_torch_in():
    script = (
        "import sys, numpy, redcli; x = numpy.random.rand(16, 16);"
        "[redcli.denoise(x, noise=9, denoiser=f) for f in ('numpy:add', 'convex')];"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", script]).returncode == 0


def test_restoring_warns_of_a_function_that_returns_the_noise():
    def smooth(image, sigma):
        return ndimage.gaussian_filter(image, 1)

    def residual(image, sigma):
        return image - smooth(image, sigma)

    picture = scene(24, 24)
    with pytest.warns(UserWarning, match="residual does not denoise"):
        redcli.denoise(picture, noise=10, denoiser=residual)
    with pytest.raises(RedError, match=r"diverged.*residual does not denoise"):
        redcli.deblur(picture, "box:3", noise=10, denoiser=residual, lambda_=1)
    assert not redcli.denoise(picture, noise=10, denoiser=smooth, full_output=True).warnings
