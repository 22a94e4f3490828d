"""Convolutions and dense layers. All lower to a `Convolution`, whose kernel is chosen later."""

from dataclasses import replace

import numpy as np

from edgeecg.compiler.convolution import Convolution, filters_of
from edgeecg.compiler.graph import ModelError, Operator, Shape, damaged
from edgeecg.compiler.layers import Layer, View
from edgeecg.compiler.ops.definition import (
    FUSED_ACTIVATION,
    ONE_RESCALING,
    Definition,
    Layers,
    Options,
    Stored,
)
from edgeecg.compiler.quantisation import check_int8
from edgeecg.compiler.windows import (
    WINDOW_OPTIONS,
    Axis,
    window_calls,
    window_values,
    windowed_shape,
)


def check_weights(operator: Operator) -> None:
    if operator.options.get("shuffled"):
        raise ModelError(f"{operator} has shuffled weights. Convert it with the default format.")
    weights = operator.inputs[1]
    check_int8(weights, operator)
    if weights.data is None:
        raise ModelError(f"{operator} has computed weights. Use a layer with constant weights.")
    filters = len(filters_of(operator)[0])
    axis = 3 if operator.kind == "DEPTHWISE_CONV_2D" else 0
    per_channel = len(weights.scales) == filters and weights.channel_axis == axis
    if not (len(weights.scales) == 1 or per_channel):
        raise damaged(f"{weights} has neither one scale nor one for each of {filters} filters")
    if not (np.isfinite(weights.scales).all() and (weights.scales >= 0).all()):
        raise damaged(f"{weights} has a scale that is negative or not finite")
    if weights.zero_points.any():
        raise ModelError(f"{weights} has a zero point. Quantise the weights symmetrically.")
    for bias in operator.inputs[2:]:
        if bias.dtype != "int32" or bias.constant.size != filters:
            raise damaged(f"the bias {bias} is not {filters} int32 values")


def _dense_shape(operator: Operator) -> Shape:
    source, (units, depth) = operator.inputs[0], operator.inputs[1].shape
    rows, rest = divmod(source.size, depth)
    declared = operator.output.shape
    keep = operator.options["keep_dims"] or len(declared) == len(source.shape) != 2
    if rest:
        raise ValueError("the input does not divide into rows")
    return (*source.shape[:-1], units) if keep and source.shape[-1] == depth else (rows, units)


def _lower_convolution(operator: Operator, inputs: list[View], output: View) -> Layers:
    axes = operator.options.get("axes")  # from dilation.py
    for rows, columns, read_at, write_at in window_calls(operator, axes):
        convolution = Convolution.of(operator, rows, columns).without_dead_filters()
        source, target = inputs[0].at(read_at), output.at(write_at)
        yield Layer("conv", operator.kind, [source], target, convolution=convolution)


def lower_dense(operator: Operator, inputs: list[View], output: View) -> Layers:
    count = operator.output.size // operator.inputs[1].shape[0]
    convolution = Convolution.of(operator, Axis(1, 1), Axis(count, count)).without_dead_filters()
    yield Layer("conv", operator.kind, inputs, output, convolution=convolution)


def weighted_sums(operator: Operator, windows: np.ndarray) -> np.ndarray:
    source, stored, *bias = operator.inputs
    weights, groups = filters_of(operator)
    filters, rows, columns, channels = weights.shape
    patches = windows.reshape(-1, rows * columns, groups, channels).transpose(2, 0, 1, 3)
    matrices = weights.reshape(groups, filters // groups, -1).astype(np.float64)
    sums = patches.reshape(groups, -1, rows * columns * channels) @ matrices.swapaxes(1, 2)
    sums = sums.swapaxes(0, 1).reshape(-1, filters)
    offsets = bias[0].constant.ravel() * source.scale if bias else 0.0
    return np.asarray((sums + offsets) * stored.scales)


_DENSE = Definition(
    options=Options(
        "FullyConnectedOptions",
        {**FUSED_ACTIVATION, "keep_dims": "KeepNumDims", "shuffled": "WeightsFormat"},
    ),
    input_counts=(2, 3),
    check=check_weights,
    shape=_dense_shape,
    lower=lower_dense,
    real=weighted_sums,
    rounding_steps=ONE_RESCALING,
    macs=lambda op: op.output.size * filters_of(op)[0][0].size,
    weights=lambda op: op.inputs[1:],
)


def _convolution(table: str) -> Definition:
    dilation = {"dilation_height": "DilationHFactor", "dilation_width": "DilationWFactor"}
    return replace(
        _DENSE,
        options=Options(table, WINDOW_OPTIONS | FUSED_ACTIVATION | dilation),
        shape=lambda op: windowed_shape(op, len(filters_of(op)[0])),
        lower=_lower_convolution,
        real=lambda op, x: weighted_sums(op, window_values(op, x, 0.0)),
    )


def _with_depth_multiplier(operator: Operator) -> Stored:
    multiplier = operator.output.shape[3] // operator.inputs[0].shape[3]
    return Stored(operator.inputs, [], {"DepthMultiplier": multiplier})


CONVOLUTIONS = ("CONV_2D", "DEPTHWISE_CONV_2D")
OPERATORS = {
    "CONV_2D": _convolution("Conv2DOptions"),
    "DEPTHWISE_CONV_2D": replace(
        _convolution("DepthwiseConv2DOptions"), stored=_with_depth_multiplier
    ),
    "FULLY_CONNECTED": _DENSE,
}
WEIGHTED = tuple(OPERATORS)
