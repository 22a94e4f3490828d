"""Makes a float graph of a float .tflite file."""

from dataclasses import replace

import numpy as np

from edgeecg.compiler.checks import check_operators, resolve_shapes
from edgeecg.compiler.graph import Graph, ModelError, Operator, Tensor, damaged
from edgeecg.compiler.ops import operands
from edgeecg.compiler.ops.definition import OURS
from edgeecg.compiler.ops.lstm import LSTM, keep_what_is_used
from edgeecg.compiler.ops.table import TABLE
from edgeecg.compiler.quantisation import (
    ACTIVATION_LIMITS,
    check_constant_arguments,
    check_fused_activation,
)
from edgeecg.quantiser.builder import Builder, computed, integers, real_tensor, reals
from edgeecg.quantiser.kinds import WEIGHTED
from edgeecg.quantiser.running import activated, apply
from edgeecg.quantiser.weights import filter_axis

# They have no int8 form, and become tables.
_FUNCTIONS = {"ABS": np.abs, "EXP": np.exp, "LOG": np.log, "SQRT": np.sqrt}
_AS_MINUS_INFINITY = -1e30
_NO_VALUES = {real_tensor("", ()): np.zeros(1)}  # one example, of an operator on constants


def is_float(graph: Graph) -> bool:
    return not any(op.output.dtype in ("int8", "uint8", "int16") for op in graph.operators)


def float_graph(graph: Graph) -> Graph:
    """`graph` is as the reader gives it. A batch that the file leaves open becomes one."""
    for operator in graph.operators:
        if operator.kind.startswith(OURS) or operator.kind == "QUANTIZE":
            raise damaged(f"{operator} is among float ones")
        if operator.kind in _FUNCTIONS:
            operator.kind, operator.options = TABLE, {"function": _FUNCTIONS[operator.kind]}
            operator.inputs = [*operator.inputs[:1], integers(0)]
    check_operators(graph)
    graph = keep_what_is_used(graph)
    parts = (x for op in graph.operators for x in (*op.inputs, op.output, *op.options.values()))
    for tensor in {*graph.inputs, *(x for x in parts if isinstance(x, Tensor))}:
        _make_real(tensor)
    graph = resolve_shapes(graph, _check_float, _check)
    builder = Builder()
    for operator in graph.operators:
        if computed(operator):
            _complete(operator, builder)
        else:
            operator.output.data = activated(operator, apply(operator, _NO_VALUES))[0]
    if any(tensor.data is not None for tensor in graph.outputs):
        raise ModelError("its output does not depend on its input. Give another network.")
    return replace(graph, operators=builder.operators)


def _make_real(tensor: Tensor) -> None:
    """Weights that the file has made smaller, as float16 or int8, become float again."""
    if tensor.dtype == "int8" and tensor.data is not None and len(tensor.scales):
        along = [-1 if axis == tensor.channel_axis else 1 for axis in range(tensor.data.ndim)]
        tensor.data = tensor.data * tensor.scales.reshape(along)
    elif tensor.dtype not in ("float16", "float32"):
        return
    data = None if tensor.data is None else tensor.data.astype(np.float64)
    kept = replace(real_tensor(tensor.name, tensor.shape, data), is_variable=tensor.is_variable)
    vars(tensor).update(vars(kept))


def _check_float(tensor: Tensor, user: Operator | None) -> None:
    if tensor.dtype != "float32":
        place = f" of operator {user.kind}" if user else ""
        raise ModelError(
            f"{tensor}{place} is {tensor.dtype}, in a network that is else float32. Convert it "
            "all to float32, or all to int8."
        )


def _check(operator: Operator) -> None:
    for tensor in (*operands(operator), operator.output):
        _check_float(tensor, operator)
    check_fused_activation(operator, ACTIVATION_LIMITS)


def _complete(operator: Operator, builder: Builder) -> None:
    """Adds it as the later steps expect it."""
    kind, inputs, options = operator.kind, operator.inputs, operator.options
    check_constant_arguments(operator, operands(operator))
    if kind == TABLE:
        del inputs[1]
    elif kind == "PADV2" and inputs[2].constant.item() < _AS_MINUS_INFINITY:
        inputs[2] = reals(-np.inf)
    elif kind in WEIGHTED and len(inputs) < 3 + (kind == "TRANSPOSE_CONV"):
        inputs.append(reals(np.zeros(inputs[1].shape[filter_axis(operator)])))
    elif kind == LSTM and options["time_major"]:
        builder.name = operator.output.name
        x = builder.transpose(inputs[0], (1, 0, 2))
        result = builder.add(kind, [x, *inputs[1:]], **options | {"time_major": False})
        operator = Operator("TRANSPOSE", [result, integers((1, 0, 2))], operator.output)
    builder.append(operator)
