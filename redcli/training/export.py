"""The network as an ONNX file that carries its schedule and can be read back for fine-tuning."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor

from redcli.arrays import Array
from redcli.denoisers import conditioning
from redcli.errors import RedError
from redcli.training.network import LEAK, UNet

Ports = Mapping[str, Sequence[object]]
"""The shape of each, with a word for a size that is free."""


class Graph:
    """An ONNX graph, node by node: the weights keep their names, which torch's exporter loses."""

    def __init__(self, weights: dict[str, Array]) -> None:
        self.weights = {**weights, "channel_axis": np.array([1, -1, 1, 1], np.int64)}
        self.nodes: list[onnx.NodeProto] = []

    def add(self, operation: str, *inputs: str, **attributes: object) -> str:
        output = f"{operation}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, inputs, [output], **attributes))
        return output

    def _stored(self, layer: str) -> list[str]:
        return [name for name in (f"{layer}.weight", f"{layer}.bias") if name in self.weights]

    def linear(self, layer: str, source: str) -> str:
        return self.add("Gemm", source, *self._stored(layer), transB=1)

    def conv(self, layer: str, source: str, stride: int = 1, pad: int = 0, gap: int = 1) -> str:
        shape = {"strides": [stride] * 2, "pads": [pad] * 4, "dilations": [gap] * 2}
        return self.add("Conv", source, *self._stored(layer), **shape)

    def per_channel(self, source: str) -> str:
        return self.add("Reshape", source, "channel_axis")

    def serialised(
        self, inputs: Ports, output: Ports, metadata: dict[str, str] | None = None
    ) -> bytes:
        """The file, whose one output is that of the last node."""
        (self.nodes[-1].output[0],) = output
        ports = [
            [helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s) for n, s in side.items()]
            for side in (inputs, output)
        ]
        stored = [numpy_helper.from_array(w, name) for name, w in self.weights.items()]
        model = helper.make_model(
            helper.make_graph(self.nodes, "network", *ports, stored),
            opset_imports=[helper.make_opsetid("", 17)],
            ir_version=8,
        )
        helper.set_model_props(model, metadata or {})
        return bytes(model.SerializeToString())


class _UNetGraph(Graph):
    """`UNet.forward`."""

    def __init__(self, network: UNet) -> None:
        super().__init__({name: w.cpu().numpy().copy() for name, w in network.state_dict().items()})
        head = self.weights["head.weight"]
        head -= head.mean((2, 3), keepdims=True)
        self.weights["margin"] = np.array([0, 0, 2, 2, 0, 0, 2, 2], np.int64)
        self.weights["one"] = np.ones(1, np.float32)

    def enlarge(self, layer: str, source: str, pad: int = 0) -> str:
        return self.add("DepthToSpace", self.conv(layer, source, pad=pad), blocksize=2, mode="CRD")

    def blocks(self, indices: tuple[int, ...], features: str, job: str) -> str:
        for name in (f"blocks.{index}" for index in indices):
            gain = self.add("Add", self.linear(f"{name}.gain", job), "one")
            inner = self.add("LeakyRelu", self.conv(f"{name}.first", features, pad=1), alpha=LEAK)
            inner = self.add("Mul", inner, self.per_channel(gain))
            features = self.add("Add", self.conv(f"{name}.second", inner, pad=1), features)
        return features

    def build(self) -> None:
        job = "hints"
        for layer in ("job.0", "job.2"):
            job = self.linear(layer, job)
            job = self.add("Mul", job, self.add("Sigmoid", job))
        fine = self.conv("head", self.add("Pad", "image", "margin", mode="edge"), stride=2)
        fine = self.add("Add", fine, self.per_channel(self.linear("level", job)))
        fine = self.blocks((0, 1), fine, job)
        middle = self.blocks((2,), self.conv("down_middle", fine, stride=2), job)
        coarse = self.blocks((3, 4), self.conv("down_coarse", middle, stride=2), job)
        middle = self.blocks((5,), self.add("Add", middle, self.enlarge("up_middle", coarse)), job)
        fine = self.blocks((6, 7), self.add("Add", fine, self.enlarge("up_fine", middle)), job)
        self.enlarge("tail", fine, pad=1)


def to_onnx(network: UNet, denoising: bool = False) -> bytes:
    """A network for `denoising` alone has no schedule, and is told the noise's profile."""
    graph = _UNetGraph(network)
    graph.build()
    schedule = graph.weights.pop("schedule").tolist()
    picture = [1, network.channels, "rows", "cols"]
    inputs: Ports = {"image": picture, "hints": [1, len(conditioning.WHITE_NOISE)]}
    about = {
        "format": conditioning.FORMAT,
        "channels": network.channels,
        "schedule": None if denoising else schedule,
        "noise_profiles": denoising,
    }
    return graph.serialised(
        inputs, {"noise": picture}, {conditioning.METADATA_KEY: json.dumps(about)}
    )


def stored_weights(model: onnx.ModelProto) -> dict[str, Tensor]:
    stored = [w for w in model.graph.initializer if w.name.endswith((".weight", ".bias"))]
    return {w.name: torch.tensor(numpy_helper.to_array(w)) for w in stored}


def read_weights(path: Path) -> dict[str, Tensor]:
    """The state of the network that `to_onnx` wrote."""
    try:
        model = onnx.load(path)
        about = json.loads(
            {p.key: p.value for p in model.metadata_props}[conditioning.METADATA_KEY]
        )
    except Exception as error:
        raise RedError(f"{path}: not a network that red trained") from error
    weights = stored_weights(model)
    return (
        {**weights, "schedule": torch.tensor(about["schedule"])} if about["schedule"] else weights
    )
