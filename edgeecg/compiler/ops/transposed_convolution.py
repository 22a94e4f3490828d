"""TRANSPOSE_CONV, as an ordinary convolution and a copy.

Outputs that lie a stride apart, a phase, use the same taps of a filter. So each phase of each
filter becomes a filter of its own, and the copy interleaves the phases and trims the edges.
"""

import math
from dataclasses import replace

import numpy as np

from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.copies import copy_layers, numbered
from edgeecg.compiler.graph import MAX_ELEMENTS, ModelError, Operator, Shape, Tensor
from edgeecg.compiler.layers import Layer, View, blank
from edgeecg.compiler.ops.convolution import check_weights
from edgeecg.compiler.ops.definition import FUSED_ACTIVATION, Definition, Layers, Options
from edgeecg.compiler.windows import WINDOW_OPTIONS, Axis, window_axes, window_calls

_MAX_PHASED_ELEMENTS = 4 * MAX_ELEMENTS


def _as_convolution(operator: Operator) -> Operator:
    """With its inputs in a convolution's order."""
    _, weights, source, *bias = operator.inputs
    return replace(operator, inputs=[source, weights, *bias])


def _spread(operator: Operator) -> tuple[Axis, Axis]:
    """Where each input element's window lies in the output."""
    output = replace(operator.output, shape=_shape(operator))
    return window_axes(replace(operator, inputs=[output, operator.inputs[1]]))


def _shape(operator: Operator) -> Shape:
    stated, weights, source = operator.inputs[:3]
    batch, height, width, filters = stated.constant.tolist()
    if (batch, filters, weights.shape[3]) != (source.shape[0], weights.shape[0], source.shape[3]):
        raise ValueError("the batch or the channels differ")
    return batch, height, width, filters


def _check(operator: Operator) -> None:
    check_weights(_as_convolution(operator))
    _spread(operator)


def _gathering(spread: Axis, size: int) -> Axis:
    """The window of the ordinary convolution, over an input of this size."""
    taps = math.ceil(spread.taps / spread.stride)
    skipped, trimmed = divmod(spread.padding, spread.stride)
    positions = math.ceil((trimmed + spread.size) / spread.stride)
    return Axis(size, positions, taps, padding=taps - 1 - skipped)


def _phased(operator: Operator, rows: Axis, columns: Axis) -> Operator:
    """The ordinary convolution. Its channels are [row phase, column phase, filter]."""
    source, weights, *bias = _as_convolution(operator).inputs
    filters, height, width, channels = weights.shape
    down, across = (axis.stride for axis in _spread(operator))
    count = down * across * filters
    shape = (count, rows.taps, columns.taps, channels)
    output = replace(
        operator.output, shape=(source.shape[0], rows.positions, columns.positions, count)
    )
    if max(math.prod(shape), output.size) > _MAX_PHASED_ELEMENTS:
        raise ModelError(f"{operator} has strides of {down} and {across}. Use smaller ones.")
    whole = np.zeros((filters, rows.taps * down, columns.taps * across, channels), np.int8)
    whole[:, :height, :width] = weights.constant
    split = whole.reshape(filters, rows.taps, down, columns.taps, across, channels)
    data = split[:, ::-1, :, ::-1].transpose(2, 4, 0, 1, 3, 5).reshape(shape)
    constants = [
        replace(weights, shape=shape, data=data, scales=np.resize(weights.scales, count)),
        *(replace(x, shape=(count,), data=np.resize(x.constant, count)) for x in bias),
    ]
    return replace(operator, inputs=[source, *constants], output=output)


def _interleaved(phases: Tensor, rows: Axis, columns: Axis) -> np.ndarray:
    """Where in `phases` each element of the output is."""
    batch, height, width, _ = phases.shape
    split = numbered([phases.shape])[0].reshape(
        batch, height, width, rows.stride, columns.stride, -1
    )
    image = split.swapaxes(2, 3).reshape(batch, height * rows.stride, width * columns.stride, -1)
    top, left = rows.padding % rows.stride, columns.padding % columns.stride
    return image[:, top : top + rows.size, left : left + columns.size]


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    spread = _spread(operator)
    rows, columns = map(_gathering, spread, operator.inputs[2].shape[1:3])
    ordinary = _phased(operator, rows, columns)
    phases = blank(ordinary.output.size)
    for *axes, read_at, write_at in window_calls(ordinary, (rows, columns)):
        convolution = Convolution.of(ordinary, *axes).without_dead_filters()
        source, target = inputs[0].at(read_at), phases.at(write_at)
        yield Layer("conv", operator.kind, [source], target, convolution=convolution)
    origins = _interleaved(ordinary.output, *spread)
    yield from copy_layers(operator.kind, [(phases, ordinary.output.size)], origins, output)


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    source, weights, *bias = _as_convolution(operator).inputs
    rows, columns = _spread(operator)
    batch, height, width, _ = x.shape
    ys, xs = np.arange(height)[:, np.newaxis] * rows.stride, np.arange(width) * columns.stride
    sums = np.zeros(
        (
            batch,
            ys.max() + rows.taps + rows.size,
            xs.max() + columns.taps + columns.size,
            len(weights.constant),
        )
    )
    for row, column in np.ndindex(rows.taps, columns.taps):
        sums[:, ys + row, xs + column] += x @ weights.constant[:, row, column].T
    kept = sums[:, rows.padding :, columns.padding :][:, : rows.size, : columns.size]
    offsets = bias[0].constant.ravel() * source.scale if bias else 0.0
    return np.asarray((kept + offsets) * weights.scales)


OPERATORS = {
    "TRANSPOSE_CONV": Definition(
        options=Options("TransposeConvOptions", WINDOW_OPTIONS | FUSED_ACTIVATION),
        input_counts=(3, 4),
        operands=lambda op: op.inputs[2:3],
        check=_check,
        shape=_shape,
        lower=_lower,
        real=_real,
        macs=lambda op: math.prod(op.inputs[2].shape[:3]) * op.inputs[1].size,
        weights=lambda op: _as_convolution(op).inputs[1:],
    ),
}
