"""Evens out the channels of a float graph, without changing what it computes.

A tensor has one scale in int8, so a large channel leaves the others few steps. But a filter may be
divided by any positive number, if all weights that read its channel are multiplied by it, and only
layers such as ReLU and pooling lie between. So each element is given the number of the factor that
it may take, and elements that must take the same one are linked.
"""

from collections import Counter

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.ops import operands
from edgeecg.compiler.ops.movement import MOVEMENTS, move
from edgeecg.compiler.ops.pool import POOLS
from edgeecg.compiler.ops.reduction import REDUCTIONS, reduced_axes
from edgeecg.quantiser.calibration import Extremes
from edgeecg.quantiser.kinds import RECURRENT, WEIGHTED
from edgeecg.quantiser.running import padding_of
from edgeecg.quantiser.weights import (
    channel_count,
    channel_of_each,
    filter_of_each,
    per_filter,
    places_of_weights,
    scale_channels,
    scale_filters,
)

_FIXED = 0  # the number of the elements that must stay as they are
_ANY = -1  # and of padding, which no factor changes
# A channel counts as bringing at least this share to a filter, since it may on other signals.
_LEAST_SHARE = 0.01


def equalise(graph: Graph, extremes: Extremes) -> None:
    """A channel's range and the weights that read it both get the root of their product.

    That makes the least of the two roundings together.
    """
    channels = _Channels(graph)
    if not channels.writers:
        return
    groups = channels.groups()
    peaks = {tensor: np.abs(extremes[tensor]).max(axis=0) for tensor in channels.numbers}
    ranges, levels, pulls = np.zeros((3, groups.max() + 1))
    for tensor, numbers in channels.numbers.items():
        of_each, peak = groups[numbers[numbers != _ANY]], peaks[tensor][numbers != _ANY]
        np.maximum.at(ranges, of_each, peak)
        # Beside fixed elements, the others can have as much room as those take.
        levels[of_each] = np.maximum(
            levels[of_each], peak[of_each == groups[_FIXED]].max(initial=0)
        )
    for operator, numbers in channels.readers.items():
        peak = peaks[operands(operator)[0]].reshape(-1, len(numbers)).max(axis=0)
        np.maximum.at(pulls, groups[numbers], _pull(operator, peak))

    with np.errstate(divide="ignore", invalid="ignore"):
        balanced = np.sqrt(np.maximum(ranges, _LEAST_SHARE / pulls) / pulls)
    factors = np.where(pulls > 0, balanced, ranges) / np.where(levels > 0, levels, 1)
    factors[factors == 0] = factors[groups[_FIXED]] = 1
    for operator, numbers in channels.readers.items():
        scale_channels(operator, factors[groups[numbers]])
    for operator, numbers in channels.writers.items():
        scale_filters(operator, 1 / factors[groups[numbers]])


def _pull(operator: Operator, peaks: np.ndarray) -> np.ndarray:
    """Each channel's largest weight, over the most that any channel brings to that filter."""
    pulls, channels = np.zeros(len(peaks)), channel_of_each(operator)
    for at in places_of_weights(operator):
        sizes = np.abs(operator.inputs[at].constant)
        most = per_filter(operator, sizes * peaks[channels]).max(axis=1)
        shares = sizes / np.where(most > 0, most, np.inf)[filter_of_each(operator)]
        np.maximum.at(pulls, np.broadcast_to(channels, shares.shape), shares)
    return pulls


class _Channels:
    def __init__(self, graph: Graph) -> None:
        self.numbers = {tensor: np.full(tensor.shape, _FIXED) for tensor in graph.inputs}
        self.writers: dict[Operator, np.ndarray] = {}  # the number of each filter
        self.readers: dict[Operator, np.ndarray] = {}  # and of each channel of the input
        self._count, self._links = _FIXED + 1, [np.full((2, 1), _FIXED)]
        layers = [op for op in graph.operators if op.kind in (*WEIGHTED, *RECURRENT)]
        uses = Counter(op.inputs[1].constant.tobytes() for op in layers)
        # The steps of an unrolled layer share their weights in flash, while those stay equal.
        self._free = {op for op in layers if uses[op.inputs[1].constant.tobytes()] == 1}
        for operator in graph.operators:
            numbers = np.broadcast_to(self._through(operator), operator.output.shape)
            if operator.options.get("activation", "NONE") not in ("NONE", "RELU"):
                self._link(numbers, _FIXED)
            self.numbers[operator.output] = numbers
        for tensor in graph.outputs:
            self._link(self.numbers[tensor], _FIXED)

    def groups(self) -> np.ndarray:
        """For each number, one that all share which are linked to it."""
        links = np.hstack(self._links)
        joined = coo_array((np.ones(links.shape[1]), links), shape=(self._count, self._count))
        return np.asarray(connected_components(joined, directed=False)[1])

    def _link(self, first: np.ndarray, second: np.ndarray | int) -> np.ndarray:
        pairs = np.array(np.broadcast_arrays(first, second))
        self._links.append(pairs[:, (pairs != _ANY).all(axis=0) & (pairs[0] != pairs[1])])
        return np.asarray(pairs.max(axis=0))

    def _along(self, numbers: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        """The number that is common to the elements along these axes."""
        common = np.maximum(numbers.max(axis=axes, keepdims=True), _FIXED)
        self._link(numbers, common)
        return np.asarray(common)

    def _of(self, tensor: Tensor) -> np.ndarray:
        return self.numbers.get(tensor, np.full(tensor.shape, _FIXED))

    def _through(self, operator: Operator) -> np.ndarray | int:
        kind, given = operator.kind, [self._of(tensor) for tensor in operands(operator)]
        if operator in self._free:
            rows = given[0].reshape(-1, channel_count(operator))
            self.readers[operator] = self._along(rows, (0,)).ravel()
            if kind in RECURRENT:
                return _FIXED
            self.writers[operator] = self._count + np.arange(operator.inputs[-1].size)
            self._count += operator.inputs[-1].size
            return self.writers[operator]
        if kind in MOVEMENTS and padding_of(operator) in (0, -np.inf):
            return move(operator, given, _ANY)
        if kind in POOLS:
            return self._along(given[0], (0, 1, 2))
        if kind in REDUCTIONS:
            return self._along(given[0], reduced_axes(operator)).reshape(operator.output.shape)
        if kind in ("ADD", "SUB", "MAXIMUM", "MINIMUM"):
            return self._link(*given)
        if kind == "MUL":  # one factor passes its own on, and the other is a gate
            given.sort(key=lambda numbers: -np.count_nonzero(numbers > _FIXED))
        passes = kind in ("RELU", "LEAKY_RELU", "PRELU", "MUL")
        for numbers in given[passes:]:
            self._link(numbers, _FIXED)
        return given[0] if passes else _FIXED
