"""Operators that change only the type of a value: casts, and the int8 of a quantised file.

QuantizeLinear rounds to a grid, and leaves the real values there. DequantizeLinear does nothing.
"""

import numpy as np
import onnx

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.quantiser.from_onnx.node import Lowering, Node
from edgeecg.quantiser.scales import Grid

_OFFSETS = {np.dtype(np.int8): 0, np.dtype(np.uint8): -128}


def _cast(node: Node) -> Tensor:
    if node.evaluate()[0].dtype.kind != "f":
        raise ModelError("a type that is not floating point")
    return node.x


def _dropout(node: Node) -> Tensor:
    if node.constant(2, False):
        raise ModelError("its training mode (call model.eval() before exporting)")
    return node.x


def _quantise(node: Node) -> Tensor:
    stated = onnx.helper.tensor_dtype_to_np_dtype(
        node.option("output_dtype") or onnx.TensorProto.UINT8
    )
    scale, zero_point = node.constant(1), node.constant(2, np.zeros((), stated))
    if zero_point.dtype not in _OFFSETS or scale.size > 1:
        raise ModelError(f"{zero_point.dtype} activations" if scale.size == 1 else "several scales")
    if not 0 < scale.item() < np.inf:
        raise ModelError(f"the scale {scale.item():g}")
    grid = Grid(scale.item(), zero_point.item() + _OFFSETS[zero_point.dtype])
    return node.builder.add("QUANTIZE", [node.x], grid=grid, function=grid.rounded)


NODES: dict[str, Lowering] = {
    "Cast": _cast,
    "CastLike": lambda node: _cast(node) if node.x.data is None else node.evaluate(),
    "DequantizeLinear": lambda node: node.x,
    "Dropout": _dropout,
    "Identity": lambda node: node.x,
    "QuantizeLinear": _quantise,
}
