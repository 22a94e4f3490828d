"""Packs the constants of layers into few bits, in the order that csrc/nn/compact.h reads them."""

from collections import Counter
from collections.abc import Container
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.compiler.arithmetic import rescale
from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.graph import Graph
from edgeecg.compiler.layers import Buffer, Layer

LONGEST_BITS = 25  # of one number
LOW_BITS, HIGH_BITS = 23, 7  # of a multiplier, below its leading one
ONE = 1 << LOW_BITS + HIGH_BITS
USUAL_K, HEADER_K = 5, 2
USUAL_ZEROS, MOST_ZEROS = 10, 22  # at the end of a multiplier
BLOCK = 8  # EDGEECG_NN_BLOCK
LONGEST_SPAN = MOST_SPANS = 255
LEAST_IDLE = 3  # taps in a row that repay their two bytes among the spans
# Unpacking a weight takes three times as long as using it, so a large layer must save enough.
LEAST_SAVING, LARGE_LAYER = 0.05, 2048


class TooLarge(Exception):
    """No `k` keeps some number within LONGEST_BITS."""


class _Series:
    def __init__(self) -> None:
        self._folded: list[np.ndarray] = []
        self._ks: list[np.ndarray] = []

    def add(self, numbers: ArrayLike, k: int) -> None:
        self._folded.append(_fold(numbers))
        self._ks.append(np.full(len(self._folded[-1]), k))

    def code(self, is_last: bool = True) -> np.ndarray:
        folded, k = np.concatenate(self._folded), np.concatenate(self._ks)
        ones = folded >> k
        lengths = k + ones + 1
        if lengths.max() > LONGEST_BITS:
            raise TooLarge
        words = folded & ((1 << k) - 1) | ((1 << ones) - 1) << k
        if is_last:
            lengths[-1] = LONGEST_BITS  # the reader takes in that many
        bits = np.unpackbits(words.astype("<u4").view(np.uint8), bitorder="little").reshape(-1, 32)
        return np.packbits(bits[np.arange(32) < lengths[:, np.newaxis]], bitorder="little")


def _fold(numbers: ArrayLike) -> np.ndarray:
    signed = np.ravel(numbers).astype(np.int64)
    return np.asarray(signed << 1 ^ signed >> 63)


def _best_k(numbers: ArrayLike) -> tuple[int, int]:
    """The `k` that takes the fewest bits, and those."""
    folded = _fold(numbers)
    ks = np.arange(min(int(folded.max()).bit_length() + 1, LONGEST_BITS))[:, np.newaxis]
    lengths = ks + (folded >> ks) + 1
    totals = np.where(lengths.max(axis=1) > LONGEST_BITS, np.inf, lengths.sum(axis=1))
    if np.isinf(totals.min()):
        raise TooLarge
    return int(totals.argmin()), int(totals.min())


def shared_constants(graph: Graph) -> set[bytes]:
    """Those that several operators read, as the steps of an unrolled RNN do their weights."""
    inputs = (tensor for operator in graph.operators for tensor in operator.inputs)
    uses = Counter(tensor.data.tobytes() for tensor in inputs if tensor.data is not None)
    return {content for content, count in uses.items() if count > 1}


def compact_layers(
    layer: Layer, convolution: Convolution, shared: Container[bytes] = ()
) -> list[Layer]:
    """`shared` weights keep the plain kernel, where one table serves all their layers."""
    weights = convolution.weights.reshape(convolution.filter_count, -1)
    if convolution.multipliers.min() < ONE or weights.tobytes() in shared:
        return []
    spans, weighed = spans_of(np.asarray(weights.any(axis=0)))
    bits = 8 * len(spans) + sum(_best_k(row[weighed])[1] + 2 for row in weights)
    saves = bits < 8 * weights.size * (1 - LEAST_SAVING * (weights.size > LARGE_LAYER))
    packs = saves and len(spans) <= MOST_SPANS
    # With a single window, filters have no work to share.
    block = 1 if packs and convolution.macs == weights.size else BLOCK
    try:
        numbers = _numbers(convolution, block, weighed if packs else None)
    except TooLarge:
        return []
    code = np.concatenate([np.array([len(spans), *spans] if packs else [0], np.uint8), numbers])
    held = min(block, convolution.group_fields()["group_filters"])
    scratch = Buffer(held * weights.shape[1] if packs else 1)
    return [replace(layer, kernel="compact", fields={"code": code}, scratch=scratch)]


def spans_of(is_weighed: np.ndarray) -> tuple[list[int], np.ndarray]:
    """In turn, the lengths of stretches to store and to leave out; and the taps to store."""
    spans: list[int] = []
    for weighed, run in groupby(is_weighed.tolist()):
        rest = len(list(run))
        while rest:
            is_open = bool(spans) and not spans[-1]
            if not weighed and is_open and rest >= LEAST_IDLE:
                spans[-1] = min(rest, LONGEST_SPAN)
                rest -= spans[-1]
                continue
            if not is_open or spans[-2] == LONGEST_SPAN:
                spans += [0, 0]
            spans[-2] += 1
            rest -= 1
    return spans, np.repeat(np.arange(len(spans)) % 2 == 0, spans)


def shortest_multipliers(convolution: Convolution) -> tuple[np.ndarray, np.ndarray]:
    """Multipliers that give the same outputs, and how many zeros each ends in.

    An output never falls as its sum rises, so it is enough that it steps up at the same sums.
    """
    exact, shifts = convolution.multipliers[:, np.newaxis], convolution.shifts[:, np.newaxis]
    zero_point, low, high = (convolution.range[key] for key in ("zero_point", "low", "high"))
    levels = np.arange(low + 1, high + 1) - zero_point
    least, most = convolution.sum_limits[..., np.newaxis] + np.zeros_like(levels)
    below, reached = least - 1, most + 1
    while (is_open := reached - below > 1).any():
        middle = (below + reached) >> 1
        reaches = rescale(middle, exact, shifts) >= levels
        reached = np.where(is_open & reaches, middle, reached)
        below = np.where(is_open & ~reaches, middle, below)

    shortest, zeros = exact[:, 0].copy(), np.zeros(len(exact), np.int64)
    for count in range(1, MOST_ZEROS + 1):
        for rounded in (exact >> count << count, (exact >> count) + 1 << count):
            steps_up = (reached > most) | (rescale(reached, rounded, shifts) >= levels)
            not_before = (below < least) | (rescale(below, rounded, shifts) < levels)
            fits = (
                (steps_up & not_before).all(axis=1)
                & (rounded[:, 0] < 2 * ONE)
                & ~convolution.may_wrap
            )
            shortest[fits], zeros[fits] = rounded[fits, 0], count
    return shortest, zeros


def _numbers(convolution: Convolution, block: int, packed_taps: np.ndarray | None) -> np.ndarray:
    weights = convolution.weights.reshape(convolution.filter_count, -1)
    groups = convolution.group_fields()
    axes = np.array([*convolution.rows, *convolution.columns, *convolution.pool]) - 1
    sizes = [convolution.channels, groups["group_channels"], groups["group_filters"]]
    channels = [*(size - 1 for size in sizes), convolution.filter_count]
    usual_shift = round(np.median(convolution.shifts))
    multipliers, zeros = shortest_multipliers(convolution)
    highs = (convolution.shifts - usual_shift << HIGH_BITS) + (multipliers - ONE >> LOW_BITS)
    lows = multipliers % (1 << LOW_BITS) - (1 << LOW_BITS - 1) >> zeros
    ends = (convolution.range[key] for key in ("zero_point", "low", "high"))
    limits = np.array([convolution.input_zero_point, *ends]) ^ -128
    ks = [_best_k(some)[0] for some in (axes, channels, limits, convolution.biases, highs)]
    axis_k, channel_k, limit_k, bias_k, scale_k = ks

    shape = _Series()
    shape.add([*ks, usual_shift, block], HEADER_K)
    shape.add(axes, axis_k)
    shape.add(channels, channel_k)
    shape.add(limits, limit_k)
    filters = _Series() if packed_taps is None else shape
    for at, row in enumerate(weights):
        if packed_taps is not None:
            k, _ = _best_k(row[packed_taps])
            filters.add(k - USUAL_K, 0)
            filters.add(row[packed_taps], k)
        filters.add(convolution.biases[at], bias_k)
        filters.add(highs[at], scale_k)
        filters.add(zeros[at] - USUAL_ZEROS, 1)
        filters.add(lows[at], LOW_BITS - zeros[at])
    if filters is shape:
        return shape.code()
    return np.concatenate(
        [shape.code(is_last=False), weights.ravel().view(np.uint8), filters.code()]
    )


def compact_lookup(layer: Layer) -> list[Layer]:
    if layer.kernel != "lookup":
        return []
    table, count = layer.fields["table"], layer.fields["count"]
    steps = np.diff(table)  # they wrap, as the kernel's sums do
    (step_k, _), (count_k, _) = _best_k(steps), _best_k(count)
    series = _Series()
    series.add(steps, step_k)
    series.add(count, count_k)
    code = np.concatenate([np.array([table[0], step_k, count_k]).astype(np.uint8), series.code()])
    packed = replace(
        layer, kernel="compact_lookup", fields={"code": code}, scratch=Buffer(len(table))
    )
    return [packed] if code.nbytes < table.nbytes / 2 else []
