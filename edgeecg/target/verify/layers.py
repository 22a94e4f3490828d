"""A network's kernels against float, a layer at a time. Each gets its inputs from the C."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.compiler.float_network import apply_in_float
from edgeecg.compiler.graph import Graph, Tensor
from edgeecg.compiler.ops import definition_of
from edgeecg.core.int8_model import every_tensor
from edgeecg.target.verify.result import Check

RUNS_IN_FLOAT = 32


def check_layers(name: str, graph: Graph, inputs: NDArray[Any], outputs: NDArray[Any]) -> Check:
    """`inputs` and `outputs` have a row for each of its runs in the core."""
    steps = _every_tensor(graph, inputs)
    whole = np.hstack([steps[tensor] for tensor in graph.outputs])
    if wrong := int(np.any(whole != outputs, axis=1).sum()):
        return Check(name, False, f"in {wrong:,} runs, its layers one by one give another answer")
    largest = 0.0
    for row in np.unique(np.linspace(0, len(inputs) - 1, RUNS_IN_FLOAT).astype(int)):
        real = {tensor: tensor.dequantise(values[row]) for tensor, values in steps.items()}
        for operator in graph.operators:
            definition, output = definition_of(operator), operator.output
            apart = np.abs(apply_in_float(operator, real).ravel() - real[output]) / output.scale
            error = float(np.median(apart) if definition.is_recurrent else apart.max())
            bound = definition.rounding_steps
            if error > bound:
                detail = f"{operator} is {error:.3g} steps from float, and may round by {bound:g}"
                return Check(name, False, detail)
            largest = max(largest, error)
    detail = f"runs with equal inputs: {len(inputs):,}. Each layer is within {largest:.2f} steps"
    return Check(name, True, detail)


def _every_tensor(graph: Graph, rows: NDArray[Any]) -> dict[Tensor, NDArray[Any]]:
    """A row for each run, of the inputs and of what each operator makes of them."""
    inputs = np.split(rows, np.cumsum([tensor.size for tensor in graph.inputs])[:-1], axis=1)
    return every_tensor(graph, inputs)
