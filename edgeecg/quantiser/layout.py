"""Keeps tensors in the order that the kernels leave them, whatever order the file has.

PyTorch puts channels first, so its networks come with a transposition on each side of every
convolution. Here no reshape or transposition is carried out when it comes. Each tensor is instead
known by where its elements lie in some tensor that was computed. An operator then works on that one
if it can, with its arguments or weights reordered. Only otherwise is a copy made.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgeecg.compiler.copies import numbered
from edgeecg.compiler.graph import Graph, Operator, Shape, Tensor, pruned
from edgeecg.compiler.ops import operands
from edgeecg.compiler.ops.movement import move
from edgeecg.compiler.ops.normalise import NORMALISE
from edgeecg.compiler.ops.reduction import REDUCTIONS, reduced_axes
from edgeecg.quantiser.builder import Builder, computed, evenly_spaced, integers, reals
from edgeecg.quantiser.kinds import POINTWISE, REORDERING, SLICING

_MOST_AXES = 5  # of a transposition, in TensorFlow Lite Micro


class Held(NamedTuple):
    tensor: Tensor  # of the new graph
    places: np.ndarray  # in the old tensor's shape: the index of each element in `tensor`


def without_needless_copies(graph: Graph) -> Graph:
    layout = _Layout(graph.inputs)
    for operator in graph.operators:
        layout.add(operator)
    outputs = [layout.as_stated(tensor) for tensor in graph.outputs]
    return pruned(replace(graph, outputs=outputs, operators=layout.builder.operators))


def _counting(shape: Shape) -> np.ndarray:
    return numbered([shape])[0]


def _whole(tensor: Tensor) -> Held:
    return Held(tensor, _counting(tensor.shape))


def _transposition(places: np.ndarray, size: int) -> tuple[list[int], list[int]] | None:
    """A shape of `size` elements, and the order of its axes that gives `places`, if one does."""
    rest = places.ravel()
    axes: list[tuple[int, int]] = []  # the step and the length of each
    while len(rest) > 1:
        steps = np.diff(rest)
        length = int(np.argmax(steps != steps[0])) + 1 if (steps != steps[0]).any() else len(rest)
        axes.insert(0, (int(steps[0]), length))
        rest = rest[::length]
    stored = sorted(axes, reverse=True)
    shape, order = [length for _, length in stored], [stored.index(axis) for axis in axes]
    if math.prod(shape) != size or len(set(order)) != len(order) or len(order) > _MOST_AXES:
        return None
    fits = np.array_equal(_counting(tuple(shape)).transpose(order).ravel(), places.ravel())
    return (shape, order) if fits else None


def _in_sequence(places: np.ndarray) -> bool:
    return np.array_equal(places.ravel(), np.arange(places.size))


def _is_dense(held: Held) -> bool:
    """Whether one transposition gives it."""
    return _transposition(held.places, held.tensor.size) is not None


def _without_repeats(values: np.ndarray) -> np.ndarray:
    """With a size of one along each axis on which nothing changes."""
    for axis in range(values.ndim):
        if (values == (first := values.take([0], axis))).all():
            values = first
    return values


class _Layout:
    def __init__(self, inputs: list[Tensor]) -> None:
        self.builder = Builder()
        # The cheapest form first. The last is always dense.
        self._held = {tensor: [_whole(tensor)] for tensor in inputs}
        self._copies: dict[tuple[Tensor, Shape, bytes], Tensor] = {}

    def add(self, operator: Operator) -> None:
        self.builder.name = operator.output.name
        way = _WAYS.get(operator.kind)
        found = way(self, operator) if way else []
        if operator.kind in REORDERING or not (found and _is_dense(found[-1])):
            # Pruning drops whichever form is not needed.
            found.append(_whole(self._like(operator, [self.as_stated(x) for x in operator.inputs])))
        self._held[operator.output] = found

    def as_stated(self, tensor: Tensor) -> Tensor:
        return self._in_order(tensor, range(len(tensor.shape)))

    def _in_order(self, tensor: Tensor, order: Sequence[int]) -> Tensor:
        if tensor.data is not None:
            return self.builder.transpose(tensor, order)
        forms = sorted(
            self._held[tensor], key=lambda x: not _in_sequence(x.places.transpose(order))
        )
        copies = (self._copy(source, places.transpose(order)) for source, places in forms)
        found = next(filter(None, copies), None)
        return found or self.builder.transpose(self.as_stated(tensor), order)

    def _copy(self, source: Tensor, places: np.ndarray) -> Tensor | None:
        key = source, places.shape, places.astype(np.int32).tobytes()
        if key not in self._copies and (found := _transposition(places, source.size)):
            shape, order = found
            if order != sorted(order):
                source = self.builder.transpose(self.builder.reshape(source, shape), order)
            self._copies[key] = self.builder.reshape(source, places.shape)
        return self._copies.get(key)

    def _like(self, operator: Operator, inputs: list[Tensor], shape: Shape | None = None) -> Tensor:
        output = replace(operator.output, shape=operator.output.shape if shape is None else shape)
        self.builder.append(Operator(operator.kind, inputs, output, {**operator.options}))
        return output

    def _axis_order(self, tensors: Sequence[Tensor]) -> list[int]:
        """From outermost to innermost, as the first of them lies that is transposed."""
        for _, places in (self._held[tensor][0] for tensor in tensors if tensor.data is None):
            lines = (
                np.moveaxis(places, axis, 0).reshape(size, -1)
                for axis, size in enumerate(places.shape)
            )
            strides = [line[1, 0] if len(line) > 1 else places.size for line in lines]
            order = sorted(range(places.ndim), key=lambda axis: -strides[axis])
            if _in_sequence(places.transpose(order)) and not _in_sequence(places):
                return order
        return list(range(len(tensors[0].shape)))

    def _along_axes(
        self, operator: Operator, add: Callable[..., Tensor], order: list[int] | None = None
    ) -> list[Held]:
        """`add` gets the order of the axes, and the operands in that order."""
        order = order or self._axis_order(operands(operator))
        result = add(order, *(self._in_order(tensor, order) for tensor in operands(operator)))
        places = _counting(result.shape).transpose(np.argsort(order))
        return [Held(result, places.reshape(operator.output.shape))]

    def reorder(self, operator: Operator) -> list[Held]:
        forms = self._held[computed(operator)[0]]
        return [Held(held.tensor, move(operator, [held.places], 0)) for held in forms[:2]]

    def pointwise(self, operator: Operator) -> list[Held]:
        """In the order of an operand that is as large as the result."""
        shape = operator.output.shape
        forms = (self._held[x] for x in computed(operator) if x.size == operator.output.size)
        main = next((held for each in forms for held in each[:1] if _is_dense(held)), None)
        if main is None:
            return []
        order = np.argsort(main.places.ravel())

        def spread(values: np.ndarray) -> np.ndarray:
            """An operand that was tiled is broadcast instead."""
            each = np.broadcast_to(values, shape).ravel()[order]
            return _without_repeats(each.reshape(main.tensor.shape))

        inputs = [
            reals(spread(x.data))
            if x.data is not None
            else self._copy(self._held[x][0].tensor, spread(self._held[x][0].places))
            for x in operator.inputs
        ]
        if not all(inputs):
            return []
        result = self._like(operator, list(filter(None, inputs)), main.tensor.shape)
        return [Held(result, main.places.reshape(shape))]

    def on_rows(self, operator: Operator) -> list[Held]:
        """A dense layer or a softmax takes its rows in any order, and their elements too."""
        x, *constants = operator.inputs
        (source, places), shape = self._held[x][0], operator.output.shape
        depth = (constants[0] if constants else x).shape[-1]
        rows, columns = np.divmod(places.reshape(-1, depth), depth)
        if source.size != x.size or (rows != rows[:, :1]).any() or (columns != columns[0]).any():
            return []
        source = self.builder.reshape(source, (-1, depth))
        if not constants:
            return [Held(self._like(operator, [source], source.shape), places)]
        weights = constants[0].constant[:, np.argsort(columns[0])]
        inputs = [source, reals(weights), constants[1]]
        result = self._like(operator, inputs, (source.shape[0], len(weights)))
        return [Held(result, _counting(result.shape)[rows[:, 0]].reshape(shape))]

    def slice(self, operator: Operator) -> list[Held]:
        shape = operands(operator)[0].shape
        indices = np.unravel_index(move(operator, [_counting(shape)], 0).ravel(), shape)
        kept = [evenly_spaced(list(dict.fromkeys(each.tolist())))[0] for each in indices]
        return self._along_axes(
            operator, lambda order, x: self.builder.slice(x, [kept[axis] for axis in order])
        )

    def repeat(self, operator: Operator) -> list[Held]:
        width = operator.inputs[0].shape[2]
        times, origins = operator.output.shape[2] // width, _counting(operator.inputs[0].shape)
        if not np.array_equal(move(operator, [origins], 0), origins.repeat(times, axis=2)):
            return []
        return self._along_axes(
            operator, lambda order, x: self.builder.repeat(x, order.index(2), times)
        )

    def pad(self, operator: Operator) -> list[Held]:
        def add(order: list[int], x: Tensor) -> Tensor:
            widths = integers(operator.inputs[1].constant.reshape(-1, 2)[order])
            return self.builder.add(operator.kind, [x, widths, *operator.inputs[2:]])

        return self._along_axes(operator, add)

    def reduce(self, operator: Operator) -> list[Held]:
        def add(order: list[int], x: Tensor) -> Tensor:
            axes = sorted(map(order.index, reduced_axes(operator)))
            return self.builder.reduce(operator.kind, x, axes)

        return self._along_axes(operator, add)

    def concatenate(self, operator: Operator) -> list[Held]:
        axis = operator.options["axis"] % len(operator.output.shape)
        shape = operator.output.shape
        if operator.output.size != shape[axis]:

            def add(order: list[int], *parts: Tensor) -> Tensor:
                return self.builder.concatenate(parts, order.index(axis))

            found = self._along_axes(operator, add)
            if shape[axis] == len(operator.inputs):  # single rows may also become channels
                order = sorted(range(len(shape)), key=lambda each: each == axis)
                found += self._along_axes(operator, add, order)
            return found
        # Flattened features stay in their order, for the dense layer that follows.
        forms = [_whole(x) if x.data is not None else self._held[x][0] for x in operator.inputs]
        if not all(map(_is_dense, forms)):
            return []
        parts = [self.builder.reshape(held.tensor, (1, -1)) for held in forms]
        starts = np.cumsum([0, *(part.size for part in parts[:-1])])
        places = [held.places + start for held, start in zip(forms, starts, strict=True)]
        return [Held(self.builder.concatenate(parts, 1), np.concatenate(places, axis))]

    def multiply_matrices(self, operator: Operator) -> list[Held]:
        """The kernel reads both with the axis that is summed over last."""
        swaps = operator.options["transpose_left"], not operator.options["transpose_right"]
        factors = []
        for tensor, swap in zip(operator.inputs, swaps, strict=True):
            *outer, rows, columns = range(len(tensor.shape))
            last = (columns, rows) if swap else (rows, columns)
            factors.append(self._in_order(tensor, [*outer, *last]))
        return [_whole(self.builder.add(operator.kind, factors, transpose_right=True))]

    def normalise(self, operator: Operator) -> list[Held]:
        x, epsilon = operator.inputs
        source, places = self._held[x][0]
        groups = np.sort(places.swapaxes(1, 2).reshape(-1, x.shape[1] * x.shape[3]))
        width = int(np.sum(groups[0] == np.arange(groups.shape[1]))) or 1
        count = groups.shape[1] // width
        abreast = int(groups[0, width]) // width if count > 1 else 1
        wanted = _counting((x.size // max(count * abreast * width, 1), count, abreast, width))
        found = groups[np.argsort(groups[:, 0])]
        if source.size != x.size or not np.array_equal(
            wanted.swapaxes(1, 2).ravel(), found.ravel()
        ):
            return []
        result = self.builder.add(NORMALISE, [self.builder.reshape(source, wanted.shape), epsilon])
        return [Held(result, places)]


_WAYS: dict[str, Callable[[_Layout, Operator], list[Held]]] = {
    **dict.fromkeys((*REORDERING, "TILE"), _Layout.reorder),
    **dict.fromkeys(POINTWISE, _Layout.pointwise),
    **dict.fromkeys(("FULLY_CONNECTED", "SOFTMAX"), _Layout.on_rows),
    **dict.fromkeys(SLICING, _Layout.slice),
    **dict.fromkeys(("PAD", "PADV2"), _Layout.pad),
    **dict.fromkeys(REDUCTIONS, _Layout.reduce),
    "CONCATENATION": _Layout.concatenate,
    "RESIZE_NEAREST_NEIGHBOR": _Layout.repeat,
    "BATCH_MATMUL": _Layout.multiply_matrices,
    NORMALISE: _Layout.normalise,
}
