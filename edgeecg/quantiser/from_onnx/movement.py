"""Operators that move elements. ONNX's own definition is run on numbered ones, to see where to."""

import numpy as np

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.quantiser.builder import integers
from edgeecg.quantiser.from_onnx.node import Lowering, Node


def _origins(node: Node) -> list[np.ndarray]:
    """float32 counts every element that a tensor may have."""
    numbers = np.arange(node.x.size, dtype=np.float32).reshape(node.x.shape)
    return [result.astype(int) for result in node.evaluate(numbers)]


def _reshape(node: Node) -> Tensor:
    return node.builder.reshape(node.x, _origins(node)[0].shape)


def _select(node: Node) -> list[Tensor | np.ndarray]:
    """Each result has some of the indices along each axis."""
    results: list[Tensor | np.ndarray] = []
    for origins in _origins(node):
        x = node.x
        for axis, indices in enumerate(np.unravel_index(origins, x.shape) if origins.size else ()):
            x = node.builder.take(
                x, axis, np.moveaxis(indices, axis, 0).reshape(origins.shape[axis], -1)[:, 0]
            )
        results.append(x if origins.size else origins)
    return results


def _gather(node: Node) -> Tensor:
    taken = node.builder.take(node.x, node.option("axis", 0), node.constant(1))
    return node.builder.reshape(taken, _origins(node)[0].shape)


def _gather_points(node: Node) -> Tensor:
    points, x = node.constant(1), node.x
    if node.option("batch_dims"):
        raise ModelError("batch dimensions")
    leading = x.shape[: points.shape[-1]]
    rows = np.ravel_multi_index(tuple(np.moveaxis(points, -1, 0)), leading, mode="wrap")
    taken = node.builder.take(node.builder.reshape(x, (-1, *x.shape[len(leading) :])), 0, rows)
    return node.builder.reshape(taken, _origins(node)[0].shape)


def _tile(node: Node) -> Tensor:
    shape = _origins(node)[0].shape
    x = node.builder.reshape(node.x, (1,) * (len(shape) - len(node.x.shape)) + node.x.shape)
    counts = np.floor_divide(shape, x.shape)
    return node.builder.add("TILE", [x, integers(counts)]) if counts.max() > 1 else x


def _pad(node: Node) -> Tensor | list[Tensor | np.ndarray]:
    if node.option("mode", "constant") != "constant":
        return _select(node)
    widths = np.zeros((len(node.x.shape), 2), int)
    axes = node.constant(3, np.arange(len(widths)))
    widths[axes] = node.constant(1, node.option("pads")).reshape(2, -1).T
    cropped = zip(node.x.shape, np.maximum(-widths, 0).tolist(), strict=True)
    kept = node.builder.slice(
        node.x, [range(first, size - last) for size, (first, last) in cropped]
    )
    value = node.constant(2, node.option("value", 0)).item()
    return node.builder.pad(kept, np.maximum(widths, 0), value)


def _resize(node: Node) -> Tensor:
    """Along the last axis. It is linear, so its answers to single ones are its weights."""
    builder, (*outer, size) = node.builder, node.x.shape
    *others, count = node.evaluate()[0].shape
    if others != outer:
        raise ModelError("another axis than the last")
    # The rows of one call take as many of those ones as they can.
    ones = np.eye(size + -size % (node.x.size // size), size, dtype=np.float32)
    answers = [node.evaluate(rows)[0] for rows in ones.reshape(-1, *node.x.shape)]
    weights = np.reshape(answers, (-1, count))[:size].T
    nearest = weights.argmax(axis=1)
    if np.array_equal(weights, np.eye(size)[nearest]):
        return builder.take(node.x, -1, nearest)
    return builder.dense(node.x, weights)


def _concatenate(node: Node) -> Tensor:
    parts = map(node.tensor, range(len(node.inputs)))
    return node.builder.concatenate([x for x in parts if x.size], node.option("axis"))


def _transpose(node: Node) -> Tensor:
    return node.builder.transpose(node.x, node.option("perm", range(len(node.x.shape))[::-1]))


NODES: dict[str, Lowering] = {
    **dict.fromkeys(("Flatten", "Reshape", "Squeeze", "Unsqueeze"), _reshape),
    **dict.fromkeys(("Slice", "Split"), _select),
    **dict.fromkeys(("Expand", "Tile"), _tile),
    "Concat": _concatenate,
    "Gather": _gather,
    "GatherND": _gather_points,
    "Pad": _pad,
    "Resize": _resize,
    "Transpose": _transpose,
}
