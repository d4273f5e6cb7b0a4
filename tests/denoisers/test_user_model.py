import pickle

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy import ndimage

from redcli.denoisers import load_denoiser
from redcli.denoisers.adapters import plain
from redcli.denoisers.stored import FOLDER
from redcli.denoisers.unet import Network
from redcli.errors import RedError

IMAGE = np.random.default_rng(0).random((37, 50))
NCHW = ["n", 1, "h", "w"]


@pytest.fixture
def model(tmp_path):
    def load(nodes, inputs, kind=TensorProto.FLOAT, **constants):
        graph = helper.make_graph(
            nodes,
            "denoiser",
            [helper.make_tensor_value_info(name, kind, shape) for name, shape in inputs.items()],
            [helper.make_tensor_value_info("y", kind, None)],
            [numpy_helper.from_array(value, name) for name, value in constants.items()],
        )
        versions = {"opset_imports": [helper.make_opsetid("", 17)], "ir_version": 8}
        onnx.save(helper.make_model(graph, **versions), tmp_path / "model.onnx")
        return load_denoiser(str(tmp_path / "model.onnx"))

    return load


@pytest.mark.parametrize(
    "shape",
    [
        NCHW,
        ["n", "h", "w", 1],
        [1, 3, "h", "w"],
        [1, "h", "w", 3],
        ["n", "c", "h", "w"],
        ["h", "w"],
        [1, "h", "w"],
        [1, 1, 64, 64],
        [2, 16, 24, 3],
    ],
)
def test_layouts(model, shape):
    denoise = model([helper.make_node("Neg", ["x"], ["y"])], {"x": shape})
    for image in IMAGE, IMAGE[:1, :1]:
        np.testing.assert_allclose(denoise(image, 0.1), -image, atol=1e-6)


@pytest.mark.parametrize("sigma_first", [False, True])
@pytest.mark.parametrize("shape", [[], [1], ["n"], ["n", 1, 1, 1], NCHW])
def test_sigma_inputs(model, shape, sigma_first):
    inputs = {"sigma": shape, "x": NCHW} if sigma_first else {"x": NCHW, "sigma": shape}
    denoise = model([helper.make_node("Sub", ["x", "sigma"], ["y"])], inputs)
    np.testing.assert_allclose(denoise(IMAGE, 0.25), IMAGE - 0.25, atol=1e-6)


def test_a_double_model_keeps_its_precision_and_pickles(model):
    denoise = model([helper.make_node("Neg", ["x"], ["y"])], {"x": NCHW}, TensorProto.DOUBLE)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(denoise))(IMAGE, 0.1), -IMAGE)


def test_tiles_leave_no_seams(model):
    box = helper.make_node("Conv", ["x", "taps"], ["y"], pads=[1] * 4)
    denoise = model([box], {"x": [1, 1, 16, 16]}, taps=np.full((1, 1, 3, 3), 1 / 9, np.float32))
    expected = ndimage.uniform_filter(IMAGE, 3, mode="constant")
    np.testing.assert_allclose(denoise(IMAGE, 0.1), expected, atol=1e-6)


def test_a_model_that_needs_even_sizes(model):
    nodes = [
        helper.make_node("SpaceToDepth", ["x"], ["small"], blocksize=2),
        helper.make_node("DepthToSpace", ["small"], ["y"], blocksize=2),
    ]
    np.testing.assert_allclose(model(nodes, {"x": NCHW})(IMAGE, 0.1), IMAGE, atol=1e-6)


def test_our_own_network_is_recognised():
    ours = load_denoiser(str(FOLDER / "unet-grey.onnx"))
    assert isinstance(ours, Network)
    assert load_denoiser(ours) is ours


def test_models_that_do_not_fit_are_explained(model, tmp_path):
    with pytest.raises(RedError, match="1 or 3 channels"):
        model([helper.make_node("Neg", ["x"], ["y"])], {"x": [1, 5, 8, 8]})
    with pytest.raises(RedError, match="at most sigma"):
        model([helper.make_node("Sum", list("abc"), ["y"])], dict.fromkeys("abc", NCHW))
    with pytest.raises(RedError, match="returned shape"):
        model([helper.make_node("Concat", ["x", "x"], ["y"], axis=2)], {"x": NCHW})(IMAGE, 0.1)
    (tmp_path / "text.onnx").write_text("not a model")
    with pytest.raises(RedError, match=r"text\.onnx: not an ONNX model"):
        load_denoiser(str(tmp_path / "text.onnx"))


@pytest.mark.parametrize(
    ("shape", "axis"), [([1, 3, "h", "w"], 1), (["h", "w", 3], 2), ([2, 16, 24, 3], 3)]
)
def test_a_colour_model_gets_colour_whole(model, shape, axis):
    rotate = helper.make_node("Gather", ["x", "order"], ["y"], axis=axis)
    denoise = model([rotate], {"x": shape}, order=np.array([1, 2, 0]))
    planes = np.stack([IMAGE, 2 * IMAGE, 3 * IMAGE])
    np.testing.assert_allclose(plain(denoise, 3)(planes, 0.1), planes[[1, 2, 0]], atol=1e-6)


def test_a_colour_model_that_answers_in_grey_gets_a_channel_at_a_time(model):
    denoise = model([helper.make_node("ReduceMean", ["x"], ["y"], axes=[1])], {"x": [1, 3, 8, 8]})
    planes = np.stack([IMAGE, 2 * IMAGE, 3 * IMAGE])
    np.testing.assert_allclose(plain(denoise, 3)(planes, 0.1), planes, atol=1e-6)
