"""Merges the operators of a float graph, so that int8 rounds in fewer places.

An operator that has gone into its neighbour becomes a reshape, which costs nothing.
"""

from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np

from edgeecg.compiler.graph import Graph, Operator, Tensor, pruned
from edgeecg.compiler.quantisation import ACTIVATION_LIMITS
from edgeecg.compiler.windows import window_axes
from edgeecg.quantiser.builder import Builder, computed, integers, reals, sole_readers
from edgeecg.quantiser.kinds import POINTWISE, WEIGHTED
from edgeecg.quantiser.weights import (
    channel_count,
    channel_of_each,
    per_filter,
    scale_channels,
    scale_filters,
)

Affine = tuple[np.ndarray, np.ndarray]  # a gain and an offset for each element


def fold(graph: Graph) -> Graph:
    for step in (_give_weights, _fold_backwards, _fold_forwards, _fuse_activations):
        graph = _join_reshapes(step(graph))
    return graph


def _become_reshape(operator: Operator, source: Tensor) -> None:
    shape = operator.output.shape
    operator.kind, operator.inputs = "RESHAPE", [source, integers(shape)]
    operator.options = {"shape": list(shape)}


def _join_reshapes(graph: Graph) -> Graph:
    origins: dict[Tensor, Tensor] = {}  # what each reshape's result was first

    def earliest(tensor: Tensor) -> Tensor:
        origin = origins.get(tensor, tensor)
        return origin if origin.shape == tensor.shape and origin not in graph.inputs else tensor

    for operator in graph.operators:
        if operator.kind == "RESHAPE":
            source = origins[operator.output] = origins.get(operator.inputs[0], operator.inputs[0])
            _become_reshape(operator, source)
        else:
            operator.inputs = list(map(earliest, operator.inputs))
    return pruned(replace(graph, outputs=list(map(earliest, graph.outputs))))


def _is_plain(operator: Operator) -> bool:
    return bool(operator.options.get("activation") == "NONE")


def _affine(operator: Operator) -> Affine | None:
    """Of an operator that only scales and shifts each element, apart from its activation."""
    (x, *others), shape = computed(operator), operator.output.shape
    if (
        operator.kind not in ("ADD", "SUB", "MUL", "DEPTHWISE_CONV_2D")
        or others
        or x.shape != shape
    ):
        return None
    if operator.kind == "DEPTHWISE_CONV_2D":
        _, weights, bias = operator.inputs
        if weights.size != shape[-1]:
            return None
        return np.broadcast_to(weights.constant, shape), np.broadcast_to(bias.constant, shape)
    first = operator.inputs[0] is x
    ones, given = np.ones(shape), np.broadcast_to(operator.inputs[first].constant, shape)
    if operator.kind == "MUL":
        return given, 0 * ones
    return (ones, given) if operator.kind == "ADD" else (ones, -given) if first else (-ones, given)


def _per_channel(affine: Affine, channels: int) -> Affine | None:
    gains, offsets = rows = np.reshape(affine, (2, -1, channels))
    return (gains[0], offsets[0]) if (rows == rows[:, :1]).all() else None


def _sources(graph: Graph, through: Container[str]) -> Iterator[tuple[Operator, Operator | None]]:
    """Each operator, with the one before it whose result nothing else reads."""
    readers = sole_readers(graph)
    writers: dict[Tensor, Operator | None] = {}
    for operator in graph.operators:
        x = computed(operator)[0]
        source = writers.get(x) if x in readers else None
        yield operator, source
        passes = operator.kind in through and operator.options.get("activation", "NONE") == "NONE"
        writers[operator.output] = source if passes else operator


def _give_weights(graph: Graph) -> Graph:
    """A constant has one scale in int8, and weights have one for each channel."""
    builder = Builder()
    for operator in graph.operators:
        x, affine = computed(operator)[0], _affine(operator) if operator.kind in POINTWISE else None
        # Its channels may span several axes, as after a normalisation in groups.
        counts = [*x.shape[-1:], *(n for n in np.cumprod(x.shape[::-1]) if n < x.size)]
        each = affine and next(filter(None, (_per_channel(affine, n) for n in counts)), None)
        if each and np.ptp(each, axis=1).any():
            builder.name = operator.output.name
            _become_reshape(operator, _scaled(builder, x, each, operator.options["activation"]))
        builder.operators.append(operator)
    return replace(graph, operators=builder.operators)


def _scaled(builder: Builder, x: Tensor, affine: Affine, activation: str) -> Tensor:
    gains, offsets = affine
    inputs = [builder.reshape(x, (1, 1, -1, len(gains))), reals([[[gains]]]), reals(offsets)]
    window = {"stride_height": 1, "stride_width": 1, "padding": "VALID"}
    return builder.add("DEPTHWISE_CONV_2D", inputs, activation=activation, **window)


def _fold_backwards(graph: Graph) -> Graph:
    """Batch normalisation and its like go into the weights before them."""
    for operator, layer in _sources(graph, ["RESHAPE"]):
        if not (layer and layer.kind in WEIGHTED and _is_plain(layer)):
            continue
        if (affine := _affine(operator)) and (each := _per_channel(affine, layer.inputs[-1].size)):
            scale_filters(layer, *each)
            layer.options["activation"] = operator.options["activation"]
            _become_reshape(operator, computed(operator)[0])
    return graph


def _fold_forwards(graph: Graph) -> Graph:
    """Or they go into the weights after them, unless those meet padding that would be shifted."""
    readers = sole_readers(graph)
    for operator in reversed(graph.operators):
        layer = readers.get(operator.output)
        while layer and layer.kind == "RESHAPE":
            layer = readers.get(layer.output)
        affine = _affine(operator) if _is_plain(operator) else None
        if not (affine and layer and layer.kind in WEIGHTED):
            continue
        each = _per_channel(affine, channel_count(layer))
        if each and (_meets_no_padding(layer) or not each[1].any()):
            gains, offsets = each
            shifts = per_filter(layer, layer.inputs[1].constant * offsets[channel_of_each(layer)])
            layer.inputs[-1] = reals(layer.inputs[-1].constant + shifts.sum(axis=1))
            scale_channels(layer, gains)
            _become_reshape(operator, computed(operator)[0])
    return graph


def _meets_no_padding(layer: Operator) -> bool:
    if layer.kind in ("FULLY_CONNECTED", "TRANSPOSE_CONV"):
        return layer.kind == "FULLY_CONNECTED"
    return all(axis.reach <= axis.size for axis in window_axes(layer))


def _fuse_activations(graph: Graph) -> Graph:
    for operator, source in _sources(graph, ["RESHAPE", "MAX_POOL_2D"]):
        fuses = source and source.kind in (*WEIGHTED, "ADD", "SUB", "MUL") and _is_plain(source)
        if source and fuses and operator.kind in ACTIVATION_LIMITS:
            source.options["activation"] = operator.kind
            _become_reshape(operator, operator.inputs[0])
    return graph
