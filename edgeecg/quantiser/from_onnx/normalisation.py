"""Batch, layer, instance and group normalisation."""

import math
from dataclasses import replace

import numpy as np

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.compiler.ops.normalise import LARGEST_GROUP, NORMALISE
from edgeecg.quantiser.builder import integers, reals
from edgeecg.quantiser.from_onnx.node import Lowering, Node


def _epsilon(node: Node) -> float:
    return float(node.option("epsilon", 1e-5))


def _scaled(node: Node, x: Tensor, gains: np.ndarray, offsets: np.ndarray) -> Tensor:
    if (gains != 1).any():
        x = node.builder.add("MUL", [x, reals(gains)])
    return node.builder.add("ADD", [x, reals(offsets)]) if offsets.any() else x


def _of_channels(node: Node, at: int) -> np.ndarray:
    """Input `at`, which has a value for each channel or each group of them."""
    values, (_, channels, *space) = node.constant(at), node.x.shape
    return values.repeat(channels // values.size).reshape(-1, *[1] * len(space))


def _normalised(node: Node, size: int) -> Tensor:
    """Each run of `size` elements."""
    if size > LARGEST_GROUP:
        raise ModelError(f"more than {LARGEST_GROUP:,} values in a group")
    epsilon = replace(
        integers(1),
        scales=np.array([_epsilon(node)], np.float32),
        zero_points=np.array([0], np.int64),
    )
    rows = node.builder.reshape(node.x, (-1, 1, 1, size))
    return node.builder.reshape(node.builder.add(NORMALISE, [rows, epsilon]), node.x.shape)


def _batch(node: Node) -> Tensor:
    if node.option("training_mode") or any(node.needed[1:]):
        raise ModelError("the statistics of its batch (call model.eval() before exporting)")
    scales, biases, means, variances = (_of_channels(node, at) for at in range(1, 5))
    gains = scales / np.sqrt(variances.astype(np.float64) + _epsilon(node))
    return _scaled(node, node.x, gains, biases - gains * means)


def _layer(node: Node) -> Tensor:
    size = math.prod(node.x.shape[node.option("axis", -1) :])
    return _scaled(node, _normalised(node, size), node.constant(1), node.constant(2, 0))


def _groups(node: Node) -> Tensor:
    size = math.prod(node.x.shape[1:]) // node.option("num_groups", node.x.shape[1])
    return _scaled(node, _normalised(node, size), _of_channels(node, 1), _of_channels(node, 2))


NODES: dict[str, Lowering] = {
    "BatchNormalization": _batch,
    "GroupNormalization": _groups,
    "InstanceNormalization": _groups,
    "LayerNormalization": _layer,
}
