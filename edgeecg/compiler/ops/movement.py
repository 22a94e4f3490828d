"""The operators that only move elements, in NumPy.

One definition serves shapes, constant folding, the float reference and the lowering, which
passes arrays of indices through it. Arguments that do not fit raise ValueError or IndexError.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from edgeecg.compiler.arithmetic import round_half_away
from edgeecg.compiler.copies import PADDING, copy_layers, numbered, repeating_copy
from edgeecg.compiler.graph import MAX_ELEMENTS, Operator, Shape, Tensor, damaged
from edgeecg.compiler.layers import View
from edgeecg.compiler.ops.definition import FUSED_ACTIVATION, Definition, Layers, Options
from edgeecg.compiler.quantisation import (
    check_constant_arguments,
    check_fused_activation,
    check_same_scale,
)

MAX_JOINED = 4096  # an unrolled LSTM packs a tensor for each step


class _Move(NamedTuple):
    function: Callable[..., np.ndarray]
    options: Options | None = None
    joins: bool = False  # `function` takes all the inputs and an axis
    free: bool = False  # the elements keep their order, so nothing is copied
    source: int = 0  # the input that moves
    repeats: bool = False  # an element may move to several places
    divides: bool = False  # `function` gives the output that the option `part` names


def moved_inputs(operator: Operator) -> list[Tensor]:
    """The inputs whose elements move. The others are constant arguments."""
    how = _MOVES[operator.kind]
    return operator.inputs if how.joins else operator.inputs[how.source : how.source + 1]


def move(operator: Operator, arrays: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """The output for `arrays` in place of the moved inputs, with `fill` as padding."""
    how = _MOVES[operator.kind]
    if how.joins:
        _check_size([sum(array.size for array in arrays)])
        return np.asarray(how.function(arrays, operator.options["axis"]))
    return np.asarray(how.function(operator, arrays[0], fill))


def padding_value(operator: Operator) -> int:
    if operator.kind == "PADV2":
        return int(operator.inputs[2].constant.item())
    return operator.output.zero_point if operator.output.dtype == "int8" else 0


def _check_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_ELEMENTS:
        raise ValueError("the result is too large")


def _argument(operator: Operator, index: int) -> list[int]:
    return list(operator.inputs[index].constant.ravel().tolist())


def _pairs(operator: Operator, index: int) -> list[list[int]]:
    return list(operator.inputs[index].constant.reshape(-1, 2).tolist())


def _reshape(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    declared = operator.output.shape
    if -1 not in declared and (declared or array.size == 1):
        return array.reshape(declared)
    stated = len(operator.inputs) > 1
    return array.reshape(_argument(operator, 1) if stated else operator.options["shape"])


def _squeeze(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return array.squeeze(tuple(operator.options["axes"]) or None)


def _expand_dims(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return np.expand_dims(array, _argument(operator, 1))


def _transpose(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return array.transpose(_argument(operator, 1))


def _reverse(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return np.flip(array, tuple(_argument(operator, 1)))


def _padded(array: np.ndarray, widths: list[list[int]], fill: float) -> np.ndarray:
    _check_size([size + sum(pair) for size, pair in zip(array.shape, widths, strict=True)])
    return np.pad(array, widths, constant_values=fill)


def _pad(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return _padded(array, _pairs(operator, 1), fill)


def _slice(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    spans = zip(_argument(operator, 1), _argument(operator, 2), strict=True)
    return array[tuple(slice(start, None if size == -1 else start + size) for start, size in spans)]


def _strided_slice(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    options = operator.options
    index: list[Any] = []
    bounds = zip(*(_argument(operator, i) for i in (1, 2, 3)), strict=True)
    for axis, (start, stop, step) in enumerate(bounds):
        bit = 1 << axis
        first = None if options["begin_mask"] & bit else start
        if options["ellipsis_mask"] & bit:
            index.append(...)
        elif options["new_axis_mask"] & bit:
            index.append(np.newaxis)
        elif options["shrink_mask"] & bit:
            index.append(first or 0)
        else:
            last = stop + start * options["relative_end"]
            index.append(slice(first, None if options["end_mask"] & bit else last, step))
    return np.asarray(array[tuple(index)])


def _space_to_batch(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    blocks = _argument(operator, 1)
    padded = _padded(array, [[0, 0], *_pairs(operator, 2), [0, 0]], fill)
    batch, *space, channels = padded.shape
    sizes = [size // block for size, block in zip(space, blocks, strict=True)]
    split = padded.reshape(batch, *np.column_stack([sizes, blocks]).ravel(), channels)
    last = split.ndim - 1
    order = [*range(2, last, 2), 0, *range(1, last, 2), last]
    return split.transpose(order).reshape(-1, *sizes, channels)


def _batch_to_space(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    blocks, crops = _argument(operator, 1), _pairs(operator, 2)
    _, *space, channels = array.shape
    count = len(blocks)
    sizes = [size * block for size, block in zip(space, blocks, strict=True)]
    interleaved = [axis for i in range(count) for axis in (count + 1 + i, i)]
    split = array.reshape(*blocks, -1, *space, channels).transpose(count, *interleaved, -1)
    kept = [slice(first, size - last) for size, (first, last) in zip(sizes, crops, strict=True)]
    return split.reshape(-1, *sizes, channels)[:, *kept]


def _split(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    (axis,) = _argument(operator, 0)
    return np.split(array, operator.options["parts"], axis)[operator.options["part"]]


def _split_by_sizes(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    stated, (axis,) = _argument(operator, 1), _argument(operator, 2)
    sizes = [array.shape[axis] - sum(stated) - 1 if size == -1 else size for size in stated]
    if sum(sizes) != array.shape[axis] or min(sizes) < 0:
        raise ValueError("the sizes do not add up")
    return np.split(array, np.cumsum(sizes), axis)[operator.options["part"]]


def _unpack(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    return array.take(operator.options["part"], operator.options["axis"])


def _tile(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    counts = _argument(operator, 1)
    _check_size([size * max(count, 1) for size, count in zip(array.shape, counts, strict=True)])
    return np.tile(array, counts)


def _fill(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    shape = _argument(operator, 0)
    _check_size(shape)
    return np.full(shape, array.reshape(()))


def _nearest(operator: Operator, size: int, count: int) -> np.ndarray:
    """The index that each of `count` outputs takes, found in float32 as the oracle does."""
    corners = operator.options["align_corners"]
    ends = int(corners and count > 1)
    centres = np.arange(count, dtype=np.float32) + 0.5 * operator.options["half_pixel"]
    places = centres * (np.float32(size - ends) / np.float32(count - ends))
    return np.minimum(round_half_away(places) if corners else places, size - 1).astype(int)


def _resize(operator: Operator, array: np.ndarray, fill: float) -> np.ndarray:
    (batch, rows, columns, channels), (height, width) = array.shape, _argument(operator, 1)
    if min(height, width) < 1:
        raise ValueError("the size is not positive")
    _check_size([batch, height, width, channels])
    down, across = _nearest(operator, rows, height), _nearest(operator, columns, width)
    return array[:, down[:, np.newaxis], across]


def _check(operator: Operator) -> None:
    check_fused_activation(operator, ("NONE",))
    check_constant_arguments(operator, moved_inputs(operator))
    if not -128 <= padding_value(operator) <= 127:
        raise damaged(f"{operator} pads with a value outside int8")
    if _MOVES[operator.kind].joins:
        check_same_scale(operator, moved_inputs(operator))


def _shape(operator: Operator) -> Shape:
    blanks = [np.empty(tensor.shape, np.int8) for tensor in moved_inputs(operator)]
    return move(operator, blanks, 0).shape


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    tensors = moved_inputs(operator)
    origins = move(operator, numbered([tensor.shape for tensor in tensors]), PADDING)
    if _MOVES[operator.kind].repeats:
        yield repeating_copy(operator.kind, inputs[0], origins, output)
        return
    sources = [(view, tensor.size) for view, tensor in zip(inputs, tensors, strict=True)]
    yield from copy_layers(operator.kind, sources, origins, output, padding_value(operator))


def _real(operator: Operator, *arrays: np.ndarray) -> np.ndarray:
    return move(operator, arrays, float(operator.output.dequantise(padding_value(operator))))


def _fold(operator: Operator) -> np.ndarray:
    arrays = [tensor.constant for tensor in moved_inputs(operator)]
    return move(operator, arrays, padding_value(operator))


_SLICE_OPTIONS = {
    "begin_mask": "BeginMask",
    "end_mask": "EndMask",
    "ellipsis_mask": "EllipsisMask",
    "new_axis_mask": "NewAxisMask",
    "shrink_mask": "ShrinkAxisMask",
    "relative_end": "Offset",
}
_AXIS = {"axis": "Axis"}
_RESIZE_OPTIONS = {"align_corners": "AlignCorners", "half_pixel": "HalfPixelCenters"}

_MOVES = {
    "CONCATENATION": _Move(
        np.concatenate, Options("ConcatenationOptions", FUSED_ACTIVATION | _AXIS), joins=True
    ),
    "PACK": _Move(np.stack, Options("PackOptions", _AXIS), joins=True),
    "BATCH_TO_SPACE_ND": _Move(_batch_to_space),
    "EXPAND_DIMS": _Move(_expand_dims, free=True),
    "FILL": _Move(_fill, source=1, repeats=True),
    "PAD": _Move(_pad),
    "PADV2": _Move(_pad),
    "RESHAPE": _Move(_reshape, Options("ReshapeOptions", {"shape": "NewShapeAsNumpy"}), free=True),
    "RESIZE_NEAREST_NEIGHBOR": _Move(
        _resize, Options("ResizeNearestNeighborOptions", _RESIZE_OPTIONS), repeats=True
    ),
    "REVERSE_V2": _Move(_reverse),
    "SLICE": _Move(_slice),
    "SPACE_TO_BATCH_ND": _Move(_space_to_batch),
    "SPLIT": _Move(_split, source=1, divides=True),
    "SPLIT_V": _Move(_split_by_sizes, divides=True),
    "SQUEEZE": _Move(
        _squeeze, Options("SqueezeOptions", {"axes": "SqueezeDimsAsNumpy"}), free=True
    ),
    "STRIDED_SLICE": _Move(_strided_slice, Options("StridedSliceOptions", _SLICE_OPTIONS)),
    "TILE": _Move(_tile, repeats=True),
    "TRANSPOSE": _Move(_transpose),
    "UNPACK": _Move(_unpack, Options("UnpackOptions", _AXIS), divides=True),
}
MOVEMENTS = tuple(_MOVES)

OPERATORS = {
    kind: Definition(
        options=how.options,
        input_counts=(how.source + 1, MAX_JOINED),
        divides=how.divides,
        operands=moved_inputs,
        check=_check,
        shape=_shape,
        lower=None if how.free else _lower,
        real=_real,
        saturates=False,
    )
    for kind, how in _MOVES.items()
}
FOLDS = dict.fromkeys(MOVEMENTS, _fold)
