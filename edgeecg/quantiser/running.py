"""Runs a float graph on many examples at once. Every array has a leading axis for them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from edgeecg.compiler.copies import PADDING, numbered
from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.ops import definition_of, operands
from edgeecg.compiler.ops.movement import MOVEMENTS, move
from edgeecg.compiler.quantisation import ACTIVATION_LIMITS
from edgeecg.quantiser.kinds import ON_ROWS, POINTWISE

Values = dict[Tensor, np.ndarray]
Batches = Sequence[np.ndarray]  # of real values: one for each input, with a row for each example

_MOST_VALUES = 1 << 23  # that are held at once


def examples_at_once(graph: Graph) -> int:
    return max(_MOST_VALUES // sum(op.output.size for op in graph.operators), 1)


def run_in_parts(graph: Graph, batches: Batches) -> Iterator[Values]:
    """Every tensor's values, for some of the examples at a time."""
    step = examples_at_once(graph)
    for first in range(0, len(batches[0]), step):
        values = input_values(graph, [rows[first : first + step] for rows in batches])
        for operator in graph.operators:
            values[operator.output] = activated(operator, apply(operator, values))
        yield values


def run(graph: Graph, batches: Batches) -> np.ndarray:
    """A row of the first output for each example."""
    output = graph.outputs[0]
    parts = [values[output] for values in run_in_parts(graph, batches)]
    return np.concatenate(parts).reshape(-1, output.size)


def input_values(graph: Graph, batches: Batches) -> Values:
    pairs = zip(graph.inputs, batches, strict=True)
    return {tensor: rows.astype(np.float64).reshape(-1, *tensor.shape) for tensor, rows in pairs}


def activated(operator: Operator, result: np.ndarray) -> np.ndarray:
    activation = operator.options.get("activation", "NONE")
    return result if activation == "NONE" else result.clip(*ACTIVATION_LIMITS[activation])


def apply(operator: Operator, values: Mapping[Tensor, np.ndarray]) -> np.ndarray:
    """The result before any fused activation. The operator may be of an int8 graph too."""
    count, shape = len(next(iter(values.values()))), operator.output.shape
    arrays = [
        values[tensor]
        if tensor.data is None
        else np.broadcast_to(tensor.dequantise(tensor.data), (count, *tensor.shape))
        for tensor in operands(operator)
    ]
    real = definition_of(operator).real
    with np.errstate(all="ignore"):  # the caller looks for values that are not finite
        if operator.kind in POINTWISE:
            aligned = (np.expand_dims(x, tuple(range(1, len(shape) + 2 - x.ndim))) for x in arrays)
            result = pointwise(operator, *aligned)
        elif operator.kind in MOVEMENTS:
            result = _moved(operator, arrays)
        elif operator.kind in ON_ROWS:
            result = real(operator, arrays[0].reshape(-1, *arrays[0].shape[2:]))
        else:
            result = np.array([real(operator, *example) for example in zip(*arrays, strict=True)])
    return result.reshape(count, *shape)


def pointwise(operator: Operator, *arrays: np.ndarray) -> np.ndarray:
    function = operator.options.get("function")
    return np.asarray(
        function(*arrays) if function else definition_of(operator).real(operator, *arrays)
    )


def padding_of(operator: Operator) -> float:
    if operator.kind != "PADV2":
        return 0
    return float(operator.inputs[2].dequantise(operator.inputs[2].constant).item())


def _moved(operator: Operator, arrays: list[np.ndarray]) -> np.ndarray:
    if operator.kind == "RESHAPE":
        return arrays[0]
    origins = move(operator, numbered([x.shape[1:] for x in arrays]), PADDING)
    padding = np.full((len(arrays[0]), 1), padding_of(operator))  # last, where PADDING points
    return np.hstack([*(x.reshape(len(x), -1) for x in arrays), padding])[:, origins]
