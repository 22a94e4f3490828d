"""Gives each operator its kernel calls, with every scale turned into integers."""

import numpy as np

from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.layers import Layer, View, blank, constant
from edgeecg.compiler.ops import catalogue, definition_of, operands


def lower(graph: Graph) -> tuple[list[Layer], dict[Tensor, View]]:
    """The layers in order, and where each tensor is. No element is written twice."""
    for shortcut in catalogue().shortcuts:
        graph = shortcut(graph)
    views = {tensor: blank(tensor.size) for tensor in graph.inputs}
    layers: list[Layer] = []
    for operator in graph.operators:
        for tensor in operands(operator):
            if tensor not in views:
                views[tensor] = constant(tensor.constant)
        inputs = [views[tensor] for tensor in operands(operator)]
        lowering = definition_of(operator).lower
        if lowering is None:
            views[operator.output] = inputs[0]
        else:
            views[operator.output] = blank(operator.output.size)
            layers += lowering(operator, inputs, views[operator.output])
    return layers, views


def lookup_table(operator: Operator) -> np.ndarray:
    """An elementwise operator's int8 result for each input from -128 to 127."""
    (layer,), _ = lower(Graph(operator.kind, operator.inputs, [operator.output], [operator]))
    return np.asarray(layer.fields["table"])
