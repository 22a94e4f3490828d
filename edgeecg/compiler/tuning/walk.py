"""What the tuned convolutions share: a padded input, and tables of where to read it."""

from dataclasses import dataclass

import numpy as np

from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.copies import PADDING, copy_layers, numbered
from edgeecg.compiler.graph import MAX_ELEMENTS
from edgeecg.compiler.layers import Fields, Layer, View, blank
from edgeecg.compiler.windows import Axis

MAX_DISTANCE = 2**16 - 1  # edgeecg_nn_walk_t counts in uint16
MAX_SUM = 2**30 - 1


@dataclass(frozen=True)
class Walk:
    convolution: Convolution

    def is_possible(self) -> bool:
        """Whether the layer keeps the promises of edgeecg_nn_tuned_t."""
        convolution = self.convolution
        window = int(self.taps()[-1]) + convolution.channels
        distances = (*convolution.output_shape, *self.steps, int(self.phases()[-1]), window)
        return bool(
            max(distances) <= MAX_DISTANCE
            and self.input_size <= MAX_ELEMENTS
            and np.abs(convolution.sum_limits).max() <= MAX_SUM
            and np.abs(convolution.weights, dtype=int).sum(axis=(1, 2, 3)).max() * 255 <= MAX_SUM
        )

    @property
    def line(self) -> int:
        """The elements in a row of the padded input."""
        return _padded_size(self.convolution.columns) * self.convolution.channels

    @property
    def input_size(self) -> int:
        return _padded_size(self.convolution.rows) * self.line

    @property
    def last_window(self) -> int:
        """Where it starts."""
        rows, columns = self.convolution.rows, self.convolution.columns
        column = (columns.positions - 1) * columns.stride
        return (rows.positions - 1) * rows.stride * self.line + column * self.convolution.channels

    @property
    def steps(self) -> tuple[int, int]:
        """From the window of one output to that of the next row, and of the next column."""
        convolution = self.convolution
        rows, columns, _ = convolution.output_shape
        down = convolution.pool[0] * convolution.rows.stride * self.line
        across = convolution.pool[1] * convolution.columns.stride * convolution.channels
        return down * (rows > 1), across * (columns > 1)

    def lead(self, lanes: int) -> int:
        """For `Layer.leads`: the kernel goes in order, but may go back by less than `lanes`."""
        (rows, columns, count), (down, across) = self.convolution.output_shape, self.steps
        windows = np.add.outer(np.arange(rows) * down, np.arange(columns) * across).ravel()
        done = np.arange(1, len(windows) + 1)
        return int((done * count - windows[np.maximum(done - lanes, 0)]).max())

    def taps(self) -> np.ndarray:
        """Where each weight of a filter of the first group finds its element, in rising order."""
        _, rows, columns, depth = self.convolution.weights.shape
        down, across = self.convolution.rows.dilation, self.convolution.columns.dilation
        return (self._grid(rows, down, columns, across)[:, np.newaxis] + np.arange(depth)).ravel()

    def phases(self) -> np.ndarray:
        rows, columns = self.convolution.pool
        down, across = self.convolution.rows.stride, self.convolution.columns.stride
        return self._grid(rows, down, columns, across)

    def _grid(self, rows: int, down: int, columns: int, across: int) -> np.ndarray:
        return np.add.outer(
            np.arange(rows) * down * self.line,
            np.arange(columns) * across * self.convolution.channels,
        ).ravel()

    def biases(self, input_offset: int = 0) -> np.ndarray:
        """For a kernel that multiplies the stored input plus `input_offset`."""
        convolution = self.convolution
        totals = convolution.weights.sum(axis=(1, 2, 3), dtype=np.int64)
        return convolution.biases - (convolution.input_zero_point + input_offset) * totals

    def fields(self, reads: np.ndarray) -> Fields:
        """An edgeecg_nn_walk_t. The last axis of `reads` covers one window."""
        rows, columns, _ = self.convolution.output_shape
        (row_step, column_step), phases = self.steps, self.phases()
        return {
            "rows": rows,
            "columns": columns,
            "row_step": row_step,
            "column_step": column_step,
            "phase_count": len(phases),
            "read_count": reads.shape[-1],
            "phases": phases.astype(np.uint16),
            "reads": reads.astype(np.uint16),
        }

    def pad(self, source: View, spare: int = 0) -> tuple[list[Layer], View]:
        """The layers that put the padding in place, with `spare` elements after it."""
        convolution = self.convolution
        rows, columns = convolution.rows, convolution.columns
        shape = (rows.size, columns.size, convolution.channels)
        size = rows.size * columns.size * convolution.channels
        if self.input_size + spare == size:
            return [], source
        origins = np.full(self.input_size + spare, PADDING, np.int32)
        image = origins[: self.input_size].reshape(_padded_size(rows), -1, convolution.channels)
        inside = image[rows.padding :, columns.padding :][: rows.size, : columns.size]
        inside[...] = numbered([shape])[0]
        padded = blank(len(origins))
        fill = convolution.input_zero_point
        return copy_layers("padding", [(source, size)], origins, padded, fill), padded


def _padded_size(axis: Axis) -> int:
    return max(axis.reach, axis.padding + axis.size)


def cover(taps: np.ndarray, width: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """Cover rising `taps` with reads of `width` neighbours that stay below `end`.

    Gives where the reads start, and the place of each tap among all the elements read.
    """
    starts: list[int] = []
    places = []
    for tap in taps.tolist():
        if not starts or tap >= starts[-1] + width:
            starts.append(min(tap, end - width))
        places.append((len(starts) - 1) * width + tap - starts[-1])
    return np.array(starts), np.array(places)
