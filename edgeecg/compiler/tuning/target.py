"""Chooses a tuned kernel for a convolution, and orders its weights for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.layers import Buffer, Layer
from edgeecg.compiler.tuning import helium
from edgeecg.compiler.tuning.walk import MAX_DISTANCE, Walk, cover
from edgeecg.compiler.windows import Axis

LANES = 4
READ = 4  # elements
WORD_BYTES = 4
HELD = 24  # EDGEECG_NN_HELD
NARROW_OFFSET = 128  # what a narrow tile adds to each element
NARROW_COST = 1.4  # of a multiplication, against one in a wide tile
LONGEST_PIECE = 512  # of a window in a narrow tile, which takes two bytes for each element
SLIM_DEPTH = 48  # below it, a second kernel costs more flash than it saves
MOST_MERGED_GROUPS = 4  # each adds the layer's weights again, as zeros
FEW_TAPS = ("one_tap", "two_taps", "three_taps")  # the kernels of such depthwise layers

UNPACKED, IDLE_TAPS, IN_FOURS = 1, 2, 4  # edgeecg_nn_option_t
PACKED = np.dtype([("bias_and_shift", "i4"), ("multiplier", "i4")])  # edgeecg_nn_packed_t
SHIFT_BITS = 5


class Tiling(NamedTuple):
    kernel: str
    weights: np.ndarray
    reads: np.ndarray
    scratch_words: int
    idle_taps: int = 0
    part_count: int = 1
    part_step: int = 0


def tuned_layers(layer: Layer, convolution: Convolution) -> list[Layer]:
    if _is_slim(convolution):
        return [replace(layer, kernel="slim", fields=convolution.plain_kernel()[1])]
    walk = Walk(_as_one_row(convolution))
    if not walk.is_possible():
        return []
    if convolution.groups == convolution.channels >= LANES:
        return _layers(layer, walk, _depthwise(walk))
    # Groups of few channels would leave most of each read unused.
    can_merge = convolution.groups <= MOST_MERGED_GROUPS
    if convolution.weights.shape[3] >= READ or not can_merge:
        if wide := _wide(walk):
            return _layers(layer, walk, wide)
        if not can_merge:
            return []
    walk = Walk(_as_one_group(walk.convolution))
    return _layers(layer, walk, _wide(walk) or _narrow(walk)) if walk.is_possible() else []


def _is_slim(convolution: Convolution) -> bool:
    """Whether it is a dense layer that would leave much of a narrow tile's work unused."""
    rows, columns, units = convolution.output_shape
    is_dense = convolution.is_pointwise and convolution.groups == 1 and rows * columns < LANES
    return is_dense and units < LANES and convolution.channels >= SLIM_DEPTH


def _layers(layer: Layer, walk: Walk, tiling: Tiling) -> list[Layer]:
    convolution, kernel = walk.convolution, tiling.kernel
    # Helium multiplies the elements as they are, also in a narrow tile.
    biases = walk.biases(NARROW_OFFSET * (kernel == "narrow")), walk.biases()
    packed = [table for each in biases if (table := _packed(convolution, each)) is not None]
    is_packed = len(packed) == len(biases) and kernel != "depthwise"
    filters, filters_for_helium = packed if is_packed else map(convolution.filters, biases)
    options = UNPACKED * (not is_packed) | IN_FOURS * helium.is_in_fours(tiling.reads)
    fields = {
        "walk": walk.fields(tiling.reads),
        "filter_count": convolution.filter_count,
        "part_count": tiling.part_count,
        "part_step": tiling.part_step,
        "part_filters": convolution.filter_count // convolution.groups,
        "options": options | tiling.idle_taps,
        "range": convolution.range,
        "weights": tiling.weights,
        "filters": filters,
    }
    tuned = replace(layer, fields=fields, scratch=Buffer(WORD_BYTES * tiling.scratch_words))
    if kernel == "depthwise":
        return _depthwise_layers(tuned, walk)
    if kernel == "narrow":
        weights = helium.narrow_weights(tiling.weights, len(tiling.reads))
        tuned = replace(tuned, for_helium={"filters": filters_for_helium, **weights})
    if not is_packed or tiling.part_count > 1:
        kernel = f"any_{kernel}"
    # Only a window shorter than one read can reach past the input.
    last_part = walk.last_window + (tiling.part_count - 1) * tiling.part_step
    padding, source = walk.pad(layer.inputs[0], max(last_part + READ - walk.input_size, 0))
    return [*padding, replace(tuned, kernel=kernel, inputs=[source], leads={0: walk.lead(LANES)})]


def _depthwise_layers(tuned: Layer, walk: Walk) -> list[Layer]:
    convolution, taps = walk.convolution, len(walk.taps())
    tables = helium.depthwise_tables(convolution, tuned.fields["weights"], walk.biases())
    padding, source = walk.pad(tuned.inputs[0])
    tuned = replace(tuned, inputs=[source], leads={}, for_helium=tables)
    if tables and taps <= len(FEW_TAPS) and convolution.pool == (1, 1):
        return [*padding, replace(tuned, kernel=FEW_TAPS[taps - 1], scratch=None)]
    return [*padding, replace(tuned, kernel="depthwise" if tables else "any_depthwise")]


def _packed(convolution: Convolution, biases: np.ndarray) -> np.ndarray | None:
    words = (biases << SHIFT_BITS) - convolution.shifts
    if convolution.shifts.max() >= 0 or (words != words.astype(np.int32)).any():
        return None
    return np.column_stack([words, convolution.multipliers]).astype(np.int32).view(PACKED).ravel()


def _as_one_row(convolution: Convolution) -> Convolution:
    """Windows of one pixel need no rows, whose ends would each waste a part of a tile."""
    count = convolution.rows.size * convolution.columns.size
    if not convolution.is_pointwise or count > MAX_DISTANCE:
        return convolution
    return replace(convolution, rows=Axis(1, 1), columns=Axis(count, count))


def _as_one_group(convolution: Convolution) -> Convolution:
    """The same function, with zero weights for the channels outside a filter's group."""
    groups, (count, rows, columns, _) = convolution.groups, convolution.weights.shape
    own = np.repeat(np.eye(groups, dtype=np.int8), count // groups, axis=0)
    weights = convolution.weights[:, :, :, np.newaxis] * own[:, None, None, :, None]
    return replace(convolution, weights=weights.reshape(count, rows, columns, -1), groups=1)


def _whole(count: int) -> int:
    return -(-count // LANES) * LANES


def _spread(weights: np.ndarray, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reads that cover `taps`, and each row of `weights` with a place for all that they get."""
    starts, places = cover(taps, READ, max(int(taps[-1]) + 1, READ))
    spread = np.zeros((len(weights), len(starts) * READ), np.int8)
    spread[:, places] = weights.reshape(len(weights), -1)
    return starts, spread


def _without_idle(weights: np.ndarray, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pruning leaves taps that no filter weighs. The last stays, as it bounds the reads."""
    weighed = np.append(weights[:, :-1].any(axis=0), True)
    return weights[:, weighed], taps[weighed]


def _wide(walk: Walk) -> Tiling | None:
    convolution = walk.convolution
    (_, columns, count), groups = convolution.output_shape, convolution.groups
    reads, weights = _spread(convolution.weights, walk.taps())
    if weights[:, -READ:][:, :IDLE_TAPS].any():
        idle_taps = 0
    else:
        # The last read overlaps the one before. Put first, its zeros can be skipped.
        idle_taps, reads, weights = IDLE_TAPS, np.roll(reads, 1), np.roll(weights, READ, axis=1)
    # Two neighbouring weights of -128 would overflow the half words of tile_portable.h.
    pairs_fit = (weights.reshape(-1, 2) > -128).any(axis=1).all()
    is_cheaper = _whole(columns) * count < NARROW_COST * columns * _whole(count) * groups
    if not (columns >= LANES and pairs_fit and is_cheaper):
        return None
    words = LANES * count + 8 * len(reads)
    return Tiling("wide", weights, reads, words, idle_taps, groups, convolution.channels // groups)


def _narrow(walk: Walk) -> Tiling:
    convolution, taps = walk.convolution, walk.taps()
    count, depth = convolution.filter_count, len(taps)
    is_one_run = taps[-1] + 1 == depth and convolution.pool == (1, 1)
    pieces = -(-depth // LONGEST_PIECE) if is_one_run else 1
    # The last piece takes what is left over, so the others read that much with zero weights.
    step = depth // pieces // READ * READ
    length = depth - (pieces - 1) * step
    weights, rows = convolution.weights.reshape(count, depth), _whole(count)
    divided = np.zeros((pieces, rows, length), np.int8)
    for piece in range(pieces):
        own = step if piece < pieces - 1 else length
        divided[piece, :count, :own] = weights[:, piece * step :][:, :own]
    reads, spread = _spread(*_without_idle(divided.reshape(-1, length), taps[:length]))
    interleaved = spread.reshape(-1, LANES, len(reads), READ).transpose(0, 2, 1, 3)
    words = rows * min(pieces, 2) + 2 * len(reads)
    return Tiling("narrow", interleaved.reshape(-1, LANES * READ), reads, words, 0, pieces, step)


def _depthwise(walk: Walk) -> Tiling:
    convolution, taps = walk.convolution, walk.taps()
    odd = len(taps) % 2
    weights = np.pad(convolution.weights.reshape(-1, len(taps)), [(0, 0), (0, odd)])
    reads = np.pad(taps, (0, odd))
    words = LANES * (HELD + 1) + 3 * len(reads)
    return Tiling("depthwise", weights, reads, words, 0, convolution.channels, 1)
