"""The whole way from a checked graph to planned kernel calls, for the host and for targets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.copies import whole_copy
from edgeecg.compiler.fusion import fuse
from edgeecg.compiler.graph import Graph, ModelError, naming
from edgeecg.compiler.layers import Layer, blank
from edgeecg.compiler.lowering import lower
from edgeecg.compiler.memory import MemoryPlan
from edgeecg.compiler.ops import definition_of

MAX_ARENA_BYTES = 1 << 28

# Gives faster layers for a convolution, or none if the plain kernel has to run it.
Tuner = Callable[[Layer, Convolution], list[Layer]]
# The same for any other layer.
OtherTuner = Callable[[Layer], list[Layer]]


def plan_program(graph: Graph, tuner: Tuner | None, other: OtherTuner | None = None) -> MemoryPlan:
    # Extreme scales overflow float32 on the way to being refused or clamped.
    with naming(graph.name), np.errstate(all="ignore"):
        layers, views = lower(graph)
        results = [views[tensor] for tensor in graph.outputs]
        layers = fuse(layers, [view.buffer for view in results])
        layers = [chosen for layer in layers for chosen in _choose_kernel(layer, tuner, other)]
        outputs = [blank(tensor.size) for tensor in graph.outputs]
        for result, output in zip(results, outputs, strict=True):
            layers.append(whole_copy("output", result, output, output.buffer.size))
        inputs = [views[tensor].buffer for tensor in graph.inputs]
        plan = MemoryPlan(layers, inputs, [view.buffer for view in outputs])
        if plan.arena_bytes > MAX_ARENA_BYTES:
            raise ModelError(f"it needs {plan.arena_bytes:,} bytes of RAM. Give a smaller model.")
    return plan


def _choose_kernel(layer: Layer, tuner: Tuner | None, other: OtherTuner | None) -> list[Layer]:
    if layer.convolution is None:
        return (other(layer) if other else []) or [layer]
    if tuner and (tuned := tuner(layer, layer.convolution)):
        return tuned
    kernel, fields = layer.convolution.plain_kernel()
    return [replace(layer, kernel=kernel, fields=fields)]


def count_macs(graph: Graph) -> int:
    """Multiply-accumulates in one inference, as the file states the network."""
    return sum(definition_of(operator).macs(operator) for operator in graph.operators)


def count_weight_bytes(graph: Graph) -> int:
    """The int8 weights and int32 biases, as the file stores them."""
    tensors = {tensor for op in graph.operators for tensor in definition_of(op).weights(op)}
    return sum(tensor.constant.nbytes for tensor in tensors)
