"""Activations, arithmetic, products of matrices and reductions."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from scipy.special import erf

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.compiler.ops.table import TABLE
from edgeecg.compiler.quantisation import ACTIVATION_LIMITS
from edgeecg.quantiser.builder import reals
from edgeecg.quantiser.from_onnx.node import Lowering, Node, Value

# A mask ahead of a softmax adds minus infinity, which would leave int8 no steps for the rest.
_MASKED, _MASKED_IN_INT8 = -1e4, -30

_KINDS = {"HardSwish": "HARD_SWISH", "Relu": "RELU", "Sigmoid": "LOGISTIC", "Tanh": "TANH"}
_TABULATED = """Abs Atan Celu Cos Exp HardSigmoid Log Mish Pow Reciprocal Selu Shrink Sign Sin
    Softplus Softsign Sqrt Swish ThresholdedRelu"""
_PAIRWISE = {"Max": "MAXIMUM", "Min": "MINIMUM", "Mul": "MUL", "PRelu": "PRELU", "Sub": "SUB"}
_COMPARISONS = {
    "Greater": np.greater,
    "GreaterOrEqual": np.greater_equal,
    "Less": np.less,
    "LessOrEqual": np.less_equal,
}
_REDUCTIONS = {"ReduceMax": "REDUCE_MAX", "ReduceMean": "MEAN", "ReduceSum": "SUM"}


def _tabulated(node: Node) -> Tensor:
    if any(node.constant(at, 0).size > 1 for at in range(1, len(node.inputs))):
        raise ModelError("a parameter for each channel")
    return node.builder.function(
        node.x, lambda x: node.evaluate(x.astype(np.float32))[0].reshape(x.shape)
    )


def _on_one(kind: str, node: Node) -> Tensor:
    return node.builder.add(kind, [node.x])


def _clip(node: Node) -> Tensor:
    low = node.constant(1, node.option("min", -np.inf)).item()
    high = node.constant(2, node.option("max", np.inf)).item()
    kinds = [kind for kind, limits in ACTIVATION_LIMITS.items() if limits == (low, high)]
    return _on_one(kinds[0], node) if kinds and kinds != ["NONE"] else _tabulated(node)


def _on_all(kind: str, node: Node) -> Tensor:
    tensors = map(node.tensor, range(len(node.inputs)))
    return reduce(lambda x, y: node.builder.add(kind, [x, y]), tensors)


def _add(node: Node) -> Tensor:
    for at, value in enumerate(node.inputs):
        if isinstance(value, np.ndarray) and value.max() == 0:
            node.inputs[at] = np.where(value < _MASKED, _MASKED_IN_INT8, value)
    return _on_all("ADD", node)


def _times(node: Node, x: Tensor, factor: np.ndarray | float) -> Tensor:
    if x.data is not None:
        return reals(x.data * factor)
    return x if np.array_equal(factor, 1) else node.builder.add("MUL", [x, reals(factor)])


def _divide(node: Node) -> Tensor:
    divisor = node.tensor(1)
    if divisor.data is not None:
        return _times(node, node.x, 1 / divisor.data)
    return node.builder.add("MUL", [node.x, node.builder.function(divisor, np.reciprocal)])


def _in_formula(function: Callable[..., np.ndarray], node: Node) -> Tensor:
    """Such as the `where(x > 20, x, ...)` around a softplus."""
    return node.builder.add(
        TABLE, list(map(node.tensor, range(len(node.inputs)))), function=function
    )


def _where(node: Node) -> Value:
    condition = node.inputs[0]
    if isinstance(condition, np.ndarray) and condition.any() == condition.all():
        return node.inputs[1 if condition.all() else 2]
    return _in_formula(np.where, node)


def _product(node: Node, x: Tensor, y: Tensor) -> Tensor:
    builder, shape = node.builder, (np.zeros(x.shape, "f") @ np.zeros(y.shape, "f")).shape
    if y.data is None or y.data.ndim > 2:
        left = builder.reshape(x, (1, -1)) if len(x.shape) == 1 else x
        right = builder.reshape(y, (-1, 1)) if len(y.shape) == 1 else y
        return builder.reshape(builder.add("BATCH_MATMUL", [left, right]), shape)
    weights = y.data.reshape(len(y.data), -1).T
    return builder.reshape(builder.dense(x, weights, weight_scales=node.weight_scales), shape)


def _gemm(node: Node) -> Tensor:
    x, y = (
        node.builder.transpose(node.tensor(at), (1, 0) if node.option(f"trans{name}") else (0, 1))
        for at, name in enumerate("AB")
    )
    product = _times(node, _product(node, x, y), node.option("alpha", 1))
    if not any(node.proto.input[2:]):
        return product
    return node.builder.add("ADD", [product, _times(node, node.tensor(2), node.option("beta", 1))])


def _softmax_rows(function: Callable[[Node, Tensor], Tensor], node: Node) -> Tensor:
    builder, x, rank = node.builder, node.x, len(node.x.shape)
    axis = node.option("axis", -1 if node.opset >= 13 else 1) % rank
    if node.opset < 13 and axis < rank - 1:
        raise ModelError("several axes, as before opset 13")
    order = [*range(axis), *range(axis + 1, rank), axis]
    return builder.transpose(
        function(node, builder.transpose(x, order)), np.argsort(order).tolist()
    )


def _softmax(node: Node, x: Tensor) -> Tensor:
    return node.builder.add("SOFTMAX", [x], beta=1.0)


def _log_softmax(node: Node, x: Tensor) -> Tensor:
    builder = node.builder
    below = builder.add("SUB", [x, builder.reduce("REDUCE_MAX", x, [-1])])
    total = builder.reduce("SUM", builder.function(below, np.exp), [-1])
    return builder.add("SUB", [below, builder.function(total, lambda y: np.log(y.clip(1)))])


def _reduce(node: Node) -> Tensor:
    builder, x, name = node.builder, node.x, node.proto.op_type
    axes = node.constant(1, node.option("axes", [])).tolist()
    if not axes and not node.option("noop_with_empty_axes"):
        axes = list(range(len(x.shape)))
    if name == "ReduceMin":
        result = _times(node, builder.reduce("REDUCE_MAX", _times(node, x, -1), axes), -1)
    elif name == "ReduceL2":
        result = builder.function(
            builder.reduce("SUM", builder.function(x, np.square), axes), np.sqrt
        )
    else:
        result = builder.reduce(_REDUCTIONS[name], x, axes)
    return builder.reshape(result, node.evaluate()[0].shape)


NODES: dict[str, Lowering] = {
    **{name: partial(_on_one, kind) for name, kind in _KINDS.items()},
    **{name: partial(_on_all, kind) for name, kind in _PAIRWISE.items()},
    **{name: partial(_in_formula, compare) for name, compare in _COMPARISONS.items()},
    **dict.fromkeys(_TABULATED.split(), _tabulated),
    **dict.fromkeys((*_REDUCTIONS, "ReduceL2", "ReduceMin"), _reduce),
    "Add": _add,
    "Clip": _clip,
    "Div": _divide,
    "Elu": lambda node: _on_one("ELU", node) if node.option("alpha", 1) == 1 else _tabulated(node),
    "Erf": lambda node: node.builder.function(node.x, erf),
    "Gelu": lambda node: node.builder.add(
        "GELU", [node.x], approximate=node.option("approximate") == "tanh"
    ),
    "Gemm": _gemm,
    # PyTorch guards the softmax of its attention with these two. No int8 value is NaN.
    "IsNaN": lambda node: np.zeros(node.x.shape, bool),
    "Where": _where,
    "LeakyRelu": lambda node: node.builder.add(
        "LEAKY_RELU", [node.x], alpha=node.option("alpha", 0.01)
    ),
    "LogSoftmax": partial(_softmax_rows, _log_softmax),
    "MatMul": lambda node: _product(node, node.x, node.tensor(1)),
    "Mean": lambda node: _times(node, _on_all("ADD", node), 1 / len(node.inputs)),
    "Neg": lambda node: _times(node, node.x, -1),
    "Softmax": partial(_softmax_rows, _softmax),
    "Sum": _add,
}
