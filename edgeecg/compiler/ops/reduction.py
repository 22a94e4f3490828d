"""The mean, the sum or the maximum over whole axes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from edgeecg.compiler.arithmetic import MAX_RIGHT_SHIFT, output_range, scale_fields
from edgeecg.compiler.copies import copy_layers, numbered
from edgeecg.compiler.graph import Operator, Shape
from edgeecg.compiler.layers import Fields, Layer, View, blank
from edgeecg.compiler.ops.definition import Definition, Layers, Options
from edgeecg.compiler.ops.pool import pool_fields
from edgeecg.compiler.quantisation import check_constant_arguments, check_same_scale
from edgeecg.compiler.windows import Axis

_OPTIONS = Options("ReducerOptions", {"keep_dims": "KeepDims"})


def reduced_axes(operator: Operator) -> tuple[int, ...]:
    rank = len(operator.inputs[0].shape)
    listed = operator.inputs[1].constant.ravel().tolist()
    return tuple(sorted({normalize_axis_index(axis, rank) for axis in listed}))


def _check_axes(operator: Operator) -> None:
    check_constant_arguments(operator, operator.inputs[:1])


def _check_maximum(operator: Operator) -> None:
    _check_axes(operator)
    check_same_scale(operator, operator.inputs[:1])


def _shape(operator: Operator) -> Shape:
    axes, keep = reduced_axes(operator), operator.options["keep_dims"]
    return tuple(
        1 if axis in axes else size
        for axis, size in enumerate(operator.inputs[0].shape)
        if keep or axis not in axes
    )


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    tensor, source = operator.inputs[0], inputs[0]
    axes = [axis for axis in reduced_axes(operator) if tensor.shape[axis] > 1]
    count = tensor.size // operator.output.size
    outer = math.prod(tensor.shape[: axes[0]]) if axes else 1
    if axes and math.prod(tensor.shape[axes[0] : axes[-1] + 1]) != count:
        # Other axes lie between the reduced ones, so bring those together first.
        origins = np.moveaxis(numbered([tensor.shape])[0], axes, range(len(axes)))
        outer, source = 1, blank(tensor.size)
        yield from copy_layers(operator.kind, [(inputs[0], tensor.size)], origins, source)
    inner = operator.output.size // outer
    if operator.kind == "REDUCE_MAX":
        fields = pool_fields(operator, Axis(outer, outer), Axis(count, 1, count, count), inner)
        yield Layer("pool", operator.kind, [source], output, fields)
        return
    scale = _mean_scale(operator, count if operator.kind == "MEAN" else 1)
    fields = {
        "outer": outer,
        "count": count,
        "inner": inner,
        "filter": {"bias": -tensor.zero_point * count, "scale": scale},
        "range": output_range(operator),
    }
    yield Layer("mean", operator.kind, [source], output, fields)


def _mean_scale(operator: Operator, count: int) -> Fields:
    """The oracle divides the finished multiplier by the count, and truncates."""
    scale = scale_fields(operator.inputs[0].scale / operator.output.scale, operator)
    bits = min(count.bit_length() - 1, MAX_RIGHT_SHIFT + scale["shift"])
    return {"multiplier": (scale["multiplier"] << bits) // count, "shift": scale["shift"] - bits}


def _reduction(
    function: Callable[..., np.ndarray], check: Callable[[Operator], None]
) -> Definition:
    return Definition(
        options=_OPTIONS,
        input_counts=(2, 2),
        check=check,
        shape=_shape,
        lower=_lower,
        real=lambda op, x: function(x, axis=reduced_axes(op)),
    )


OPERATORS = {
    "MEAN": _reduction(np.mean, _check_axes),
    "REDUCE_MAX": _reduction(np.max, _check_maximum),
    "SUM": _reduction(np.sum, _check_axes),
}
REDUCTIONS = tuple(OPERATORS)
