"""Prepares a convolution for the host's vector kernel, edgeecg_nn_vector()."""

from dataclasses import replace

import numpy as np

from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.layers import Buffer, Layer
from edgeecg.compiler.tuning.walk import Walk, cover

BLOCK = 8
PAIR = 2
MAX_SHIFT = -2


def vector_layers(layer: Layer, convolution: Convolution, *, use_avx2: int = 0) -> list[Layer]:
    walk = Walk(convolution)
    if not walk.is_possible() or convolution.shifts.max() > MAX_SHIFT:
        return []
    weights, reads = _blocks(walk)
    filters = np.zeros((3, len(weights) * BLOCK), np.int32)
    filters[:, : convolution.filter_count] = (
        walk.biases(),
        convolution.multipliers,
        -convolution.shifts,
    )
    fields = {
        "walk": walk.fields(reads),
        "input_size": walk.input_size,
        "filter_count": convolution.filter_count,
        "use_avx2": use_avx2,
        "range": convolution.range,
        "weights": weights,
        "filters": filters.reshape(3, -1, BLOCK).transpose(1, 0, 2),
    }
    padding, source = walk.pad(layer.inputs[0])
    scratch = Buffer(2 * (walk.input_size + 1))
    vector = replace(layer, kernel="vector", inputs=[source], fields=fields, scratch=scratch)
    return [*padding, vector]


def _blocks(walk: Walk) -> tuple[np.ndarray, np.ndarray]:
    """The weights as [block, read, filter, pair], and the reads of each block."""
    convolution = walk.convolution
    count, depth = convolution.filter_count, convolution.weights.shape[3]
    filters = np.arange(count)
    first_channels = filters // (count // convolution.groups) * depth
    # A block reads only the channels of its own filters' groups.
    block_starts = first_channels[::BLOCK]
    span = (first_channels - block_starts[filters // BLOCK]).max() + depth
    block_starts = np.minimum(block_starts, convolution.channels - span)
    pixels = walk.taps()[::depth]
    starts, places = cover(np.add.outer(pixels, np.arange(span)).ravel(), PAIR, walk.input_size + 1)
    channels = np.add.outer(first_channels - block_starts[filters // BLOCK], np.arange(depth))
    columns = places.reshape(len(pixels), span)[:, channels].transpose(1, 0, 2).reshape(count, -1)
    spread = np.zeros((len(block_starts) * BLOCK, len(starts) * PAIR), np.int16)
    spread[filters[:, np.newaxis], columns] = convolution.weights.reshape(count, -1)
    weights = spread.reshape(len(block_starts), BLOCK, -1, PAIR).transpose(0, 2, 1, 3)
    return weights, np.add.outer(block_starts, starts)
