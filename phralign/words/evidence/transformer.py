"""The first layers of a BERT-like model as an ONNX graph, built from its weights alone.

A batch holds sentences of one length, so there is no padding. With 8-bit weights each token is scaled on its own and
the products are exact integers, so a sentence's vectors do not depend on the rest of its batch.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from phralign.kernels.compiled import Floats

_LARGEST_WEIGHT = 63
"""AVX2 adds two products of bytes in 16 bits, which larger weights would overflow."""


def build_graph(weight: Callable[[str], Floats], config: Mapping[str, Any], layers: int, quantize: bool) -> bytes:
    """From `summed`, the sum of each token's embeddings, to `vectors`. Both are (sentences, tokens, width)."""
    graph, width, heads = _Graph(weight, config, quantize), config["hidden_size"], config["num_attention_heads"]
    by_head, by_token = (graph.constant(np.array(shape)) for shape in ([0, 0, heads, -1], [0, 0, width]))
    sharpness = graph.constant(np.float32((width // heads) ** -0.5))
    state = graph.normalized("summed", "embeddings")
    for layer in (f"encoder.layer.{k}" for k in range(layers)):
        projected = graph.dense(state, *(f"{layer}.attention.self.{part}" for part in ("query", "key", "value")))
        query, key, value = (
            graph.node("Transpose", graph.node("Reshape", part, by_head), perm=order)
            for part, order in zip(projected, ([0, 2, 1, 3], [0, 2, 3, 1], [0, 2, 1, 3]), strict=True)
        )
        attention = graph.node("Softmax", graph.node("Mul", graph.node("MatMul", query, key), sharpness))
        mixed = graph.node("Transpose", graph.node("MatMul", attention, value), perm=[0, 2, 1, 3])
        state = graph.added(state, graph.node("Reshape", mixed, by_token), f"{layer}.attention.output")
        [inner] = graph.dense(state, f"{layer}.intermediate.dense")
        state = graph.added(state, graph.node("Gelu", inner, domain="com.microsoft"), f"{layer}.output")
    ends = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, ["b", "t", width])] for name in ("summed", state)]
    versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
    body = helper.make_graph(graph.nodes, "encoder", ends[0], ends[1], graph.constants)
    return bytes(helper.make_model(body, opset_imports=versions, ir_version=8).SerializeToString())


class _Graph:
    """Each method adds nodes, and gives the name of their result."""

    def __init__(self, weight: Callable[[str], Floats], config: Mapping[str, Any], quantize: bool) -> None:
        self._weight, self._epsilon, self._quantize = weight, float(config.get("layer_norm_eps", 1e-12)), quantize
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def constant(self, value: NDArray[Any] | np.generic) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(value), name := f"constant{len(self.constants)}"))
        return name

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        self.nodes.append(helper.make_node(kind, inputs, [name := f"node{len(self.nodes)}"], **attributes))
        return name

    def normalized(self, state: str, module: str) -> str:
        scale, shift = (self.constant(self._weight(f"{module}.LayerNorm.{part}")) for part in ("weight", "bias"))
        return self.node("LayerNormalization", state, scale, shift, epsilon=self._epsilon)

    def added(self, state: str, inner: str, module: str) -> str:
        return self.normalized(self.node("Add", state, *self.dense(inner, f"{module}.dense")), module)

    def dense(self, state: str, *modules: str) -> list[str]:
        """Each module's affine map of the same input."""
        matrices = [self._weight(f"{module}.weight").T for module in modules]
        if self._quantize:
            products = self._integer_products(state, matrices)
        else:
            products = [self.node("MatMul", state, self.constant(matrix)) for matrix in matrices]
        biases = [self.constant(self._weight(f"{module}.bias")) for module in modules]
        return [self.node("Add", *terms) for terms in zip(products, biases, strict=True)]

    def _integer_products(self, state: str, matrices: list[Floats]) -> list[str]:
        step, zero, products = self.constant(np.float32(1 / 127)), self.constant(np.uint8(128)), []
        largest = self.node("ReduceMax", self.node("Abs", state), axes=[-1])
        rounded = self.node("QuantizeLinear", self.node("Div", state, largest), step, zero)
        for matrix in matrices:
            steps = np.maximum(abs(matrix).max(0), np.float32(1e-12)) / np.float32(_LARGEST_WEIGHT)
            inputs = rounded, self.constant(np.rint(matrix / steps).astype(np.int8)), step, self.constant(steps), zero
            products.append(self.node("MatMulIntegerToFloat", *inputs, domain="com.microsoft"))
        return [self.node("Mul", product, largest) for product in products]
