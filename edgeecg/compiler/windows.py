"""Windows that slide over an image, as convolutions and pools use them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeecg.compiler.graph import MAX_ELEMENTS, ModelError, Operator, Shape

MAX_STATIC_BATCH = 256

WINDOW_OPTIONS = {"padding": "Padding", "stride_height": "StrideH", "stride_width": "StrideW"}


class Axis(NamedTuple):
    """How a window slides along the height or the width."""

    size: int  # of the input
    positions: int  # of the window
    taps: int = 1
    stride: int = 1
    dilation: int = 1
    padding: int = 0  # before the input

    @property
    def reach(self) -> int:
        """From the first tap of the first window to the last tap of the last."""
        return (self.positions - 1) * self.stride + (self.taps - 1) * self.dilation + 1


def window_axes(operator: Operator) -> tuple[Axis, Axis]:
    """The rows and columns. The window has the size in the options, or else that of the weights."""
    options = operator.options
    _, height, width, _ = operator.inputs[0].shape
    if "height" in options:
        taps_high, taps_wide = options["height"], options["width"]
    else:
        _, taps_high, taps_wide, _ = operator.inputs[1].shape
    return _axis(operator, "height", height, taps_high), _axis(operator, "width", width, taps_wide)


def _axis(operator: Operator, side: str, size: int, taps: int) -> Axis:
    stride = operator.options[f"stride_{side}"]
    dilation = operator.options.get(f"dilation_{side}", 1)
    extent = (taps - 1) * dilation + 1
    if min(taps, stride, dilation) < 1 or max(extent, stride, dilation) > MAX_ELEMENTS:
        raise ValueError("the window is out of range")
    spare = {"SAME": size - 1, "VALID": size - extent}[operator.options["padding"]]
    axis = Axis(size, spare // stride + 1, taps, stride, dilation)
    return axis._replace(padding=max(axis.reach - size, 0) // 2)


def windowed_shape(operator: Operator, channels: int) -> Shape:
    rows, columns = window_axes(operator)
    return operator.inputs[0].shape[0], rows.positions, columns.positions, channels


def window_calls(
    operator: Operator, axes: tuple[Axis, Axis] | None = None
) -> Iterator[tuple[Axis, Axis, int, int]]:
    """The axes of each call, and its offsets into the input and the output.

    A 1-D layer gets its length along the columns.
    """
    rows, columns = axes or window_axes(operator)
    batch = operator.output.shape[0]
    if columns.size == columns.taps == columns.positions == 1:
        rows, columns = columns, rows
    if rows.size == rows.taps == rows.positions == 1:
        rows, batch = Axis(batch, batch), 1
    if batch > MAX_STATIC_BATCH:
        raise ModelError(f"{operator} has a batch of {batch}. Convert with batch_size=1.")
    input_size, output_size = operator.inputs[0].size // batch, operator.output.size // batch
    for index in range(batch):
        yield rows, columns, index * input_size, index * output_size


def window_values(operator: Operator, x: np.ndarray, fill: float) -> np.ndarray:
    """[batch, row, column, tap row, tap column, channel]"""
    rows, columns = map(_taps, window_axes(operator))
    padded = np.full(np.add(x.shape, (0, 1, 1, 0)), fill)
    padded[:, :-1, :-1] = x
    return padded[:, rows[:, None, :, None], columns[None, :, None, :]]


def _taps(axis: Axis) -> np.ndarray:
    """[position, tap]: the input index, or `axis.size` for padding."""
    starts = np.arange(axis.positions) * axis.stride - axis.padding
    index = starts[:, np.newaxis] + np.arange(axis.taps) * axis.dilation
    return np.where((index >= 0) & (index < axis.size), index, axis.size)
