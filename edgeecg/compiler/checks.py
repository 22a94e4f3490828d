"""Turns a decoded graph into a checked one, or says why it cannot be compiled."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edgeecg.compiler.graph import (
    ABSENT,
    MAX_ELEMENTS,
    MAX_PORTS,
    Graph,
    ModelError,
    Operator,
    Shape,
    Tensor,
    damaged,
    pruned,
)
from edgeecg.compiler.ops import catalogue, definition_of, operands
from edgeecg.compiler.ops.definition import OURS
from edgeecg.compiler.quantisation import (
    ACTIVATION_LIMITS,
    check_activation,
    check_fused_activation,
)

CheckTensor = Callable[[Tensor, Operator | None], None]  # with the operator that uses it

SUPPORTED = tuple(sorted(kind for kind in catalogue().operators if not kind.startswith(OURS)))

# What to do about the unsupported operators that ordinary Keras layers convert to.
_ADVICE = {
    "WHILE": "WHILE is the loop of an LSTM, GRU or SimpleRNN: give `edgeecg import` the Keras "
    "file, or give that layer unroll=True.",
    "VAR_HANDLE": "VAR_HANDLE is the state of a layer: give that layer stateful=False.",
}


def check_graph(graph: Graph) -> Graph:
    check_operators(graph)
    for rewrite in catalogue().rewrites:
        graph = rewrite(graph)
    return resolve_shapes(graph, check_activation, check_quantisation)


def check_operators(graph: Graph) -> None:
    for operator in graph.operators:
        if operator.output.dtype == "int16":
            raise ModelError(
                f"{operator.output} of operator {operator.kind} is int16: the network has 16-bit "
                "activations (int16x8), and the kernels take 8. Convert it with "
                "TFLITE_BUILTINS_INT8, or give `edgeecg import` the network before it is quantised."
            )
    _check_kinds(graph.operators)
    for operator in graph.operators:
        _check_counts(operator)


def resolve_shapes(
    graph: Graph, check_type: CheckTensor, check: Callable[[Operator], None]
) -> Graph:
    """With every shape settled, and only what the outputs need. `check` sees each operator."""
    _check_ports(graph, check_type)
    known = set(graph.inputs)
    computed = []
    for operator in graph.operators:
        _check_order(operator, known, check_type)
        if _resolve(operator, check):
            computed.append(operator)
        known.add(operator.output)
    for tensor in graph.outputs:
        check_type(tensor, None)
        if tensor.data is not None:
            raise ModelError(f"the output {tensor} is a constant. Leave it out of the model.")
        if tensor not in known:
            raise damaged(f"nothing computes the output {tensor}")
    return pruned(replace(graph, operators=computed))


def computes_shape(operator: Operator) -> bool:
    return operator.kind in catalogue().folds and operator.output.dtype in ("int32", "int64")


def shape_value(operator: Operator) -> np.ndarray:
    return catalogue().folds[operator.kind](operator)


def output_shape(operator: Operator) -> Shape:
    return definition_of(operator).shape(operator)


def check_quantisation(operator: Operator) -> None:
    """What holds for every operator, and then the operator's own check."""
    for tensor in (*operands(operator), operator.output):
        check_activation(tensor, operator)
    check_fused_activation(operator, ACTIVATION_LIMITS)
    definition_of(operator).check(operator)


def _check_ports(graph: Graph, check_type: CheckTensor) -> None:
    if not (0 < len(graph.inputs) <= MAX_PORTS and 0 < len(graph.outputs) <= MAX_PORTS):
        raise ModelError(
            f"it has {len(graph.inputs)} inputs and {len(graph.outputs)} outputs. "
            f"Give a model with 1 to {MAX_PORTS} of each."
        )
    for tensor in graph.inputs:
        check_type(tensor, None)
        if tensor.data is not None or graph.inputs.count(tensor) > 1:
            raise damaged(f"the input {tensor} is defined twice")
        if -1 in tensor.shape[1:]:
            raise ModelError(
                f"the input {tensor} has a size left open besides the batch. "
                "Convert the model with a fixed input shape."
            )
        _set_shape(tensor, tuple(map(abs, tensor.shape)))


def _check_kinds(operators: list[Operator]) -> None:
    """Name every kind that is not supported, each with the first place where it occurs."""
    first: dict[str, str] = {}
    for operator in operators:
        if operator.kind not in catalogue().operators and not computes_shape(operator):
            first.setdefault(operator.kind, operator.title)
    if not first:
        return
    *others, last = first.values()
    subject = f"operators {', '.join(others)} and {last} are" if others else f"operator {last} is"
    advice = "".join(f"{_ADVICE[kind]} " for kind in first if kind in _ADVICE)
    raise ModelError(
        f"{subject} not supported. {advice}Replace {'their layers' if others else 'its layer'} "
        f"with ones that convert to these: {', '.join(SUPPORTED)}."
    )


def _check_counts(operator: Operator) -> None:
    fewest, most = (1, np.inf) if computes_shape(operator) else definition_of(operator).input_counts
    if not fewest <= len(operator.inputs) <= most:
        raise damaged(f"{operator} has {len(operator.inputs)} inputs")
    if operator.output is ABSENT:
        raise damaged(f"{operator} has no output")


def _check_order(operator: Operator, known: set[Tensor], check_type: CheckTensor) -> None:
    for tensor in operator.inputs:
        if tensor is ABSENT:
            raise damaged(f"{operator} lacks an input")
        if tensor.dtype not in ("int8", "int32", "int64"):
            check_type(tensor, operator)
        if tensor.data is None and tensor not in known:
            raise damaged(f"{operator} reads {tensor}, which has no value by then")
    if operator.output in known or operator.output.data is not None:
        raise damaged(f"{operator.output} is defined twice")


def _resolve(operator: Operator, check: Callable[[Operator], None]) -> bool:
    """Settle the output's shape. False if its value is settled too, so that nothing need run."""
    try:
        if computes_shape(operator):
            operator.output.data = shape_value(operator)
            operator.output.shape = operator.output.data.shape
            return False
        check(operator)
        shape = output_shape(operator)
    except ModelError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        shapes = " and ".join(str(list(tensor.shape)) for tensor in operator.inputs[:4])
        raise damaged(f"{operator} does not fit its options and the shapes {shapes}") from error
    declared = operator.output.shape
    declared = declared or shape  # the converter states none where it cannot tell the rank
    if len(declared) != len(shape) or any(
        stated not in (-1, size) for stated, size in zip(declared, shape, strict=True)
    ):
        raise damaged(f"{operator} gives the shape {list(shape)}, not {list(declared)}")
    _set_shape(operator.output, shape)
    return True


def _set_shape(tensor: Tensor, shape: Shape) -> None:
    tensor.shape = tuple(map(int, shape))
    if min(shape, default=1) < 1:
        raise ModelError(f"{tensor} has the empty shape {list(shape)}. Remove its layer.")
    if tensor.size > MAX_ELEMENTS:
        raise ModelError(
            f"{tensor} has {tensor.size:,} elements, and at most {MAX_ELEMENTS:,} are supported. "
            "Give a smaller model."
        )
