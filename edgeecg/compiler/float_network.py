"""An int8 network in float64: the same weights, with no rounding between the layers.

Values still saturate at the ends of each tensor's int8 range, as they do in the C.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.ops import definition_of, operands
from edgeecg.compiler.quantisation import ACTIVATION_LIMITS


class FloatNetwork:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def __call__(self, *inputs: ArrayLike) -> np.ndarray:
        """One example through the network, in int8 units. The outputs come flat, end to end."""
        values = {
            tensor: tensor.dequantise(np.reshape(given, tensor.shape))
            for tensor, given in zip(self.graph.inputs, inputs, strict=True)
        }
        for operator in self.graph.operators:
            values[operator.output] = apply_in_float(operator, values)
        return np.concatenate(
            [values[out].ravel() / out.scale + out.zero_point for out in self.graph.outputs]
        )

    def run_row(self, row: np.ndarray) -> np.ndarray:
        """The same for inputs that lie end to end, as in a row of a tap."""
        return self(*np.split(row, np.cumsum([tensor.size for tensor in self.graph.inputs])[:-1]))


def apply_in_float(operator: Operator, values: Mapping[Tensor, np.ndarray]) -> np.ndarray:
    """`values` holds the real values of its operands, but for the constant ones."""
    definition, output = definition_of(operator), operator.output
    arrays = [
        values[tensor].reshape(tensor.shape)
        if tensor.data is None
        else tensor.dequantise(tensor.data)
        for tensor in operands(operator)
    ]
    result = definition.real(operator, *arrays).reshape(output.shape)
    if not definition.saturates:
        return result
    activated = np.clip(result, *ACTIVATION_LIMITS[operator.options.get("activation", "NONE")])
    return np.clip(activated, *output.dequantise([-128, 127]))
