"""Convolutions and pooling, along one axis or two."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.quantiser.builder import integers, reals
from edgeecg.quantiser.from_onnx.node import Lowering, Node


def _image(node: Node) -> Tensor:
    """[batch, row, column, channel]"""
    batch, channels, *space = node.x.shape
    if len(space) not in (1, 2):
        raise ModelError(f"{len(space)} axes to slide along")
    image = node.builder.reshape(node.x, (batch, channels, -1, space[-1]))
    return node.builder.transpose(image, (0, 2, 3, 1))


def _channels_first(node: Node, image: Tensor) -> Tensor:
    result = node.builder.transpose(image, (0, 3, 1, 2))
    return node.builder.reshape(
        result, (*result.shape[:2], *result.shape[-len(node.x.shape) + 2 :])
    )


def _pair(values: Sequence[int], absent: int = 1) -> np.ndarray:
    """For the rows and the columns."""
    return np.array([absent, absent, *values][-2:])


def _stated_padding(node: Node) -> np.ndarray:
    """[row or column, before or after]"""
    before, after = np.split(np.array(node.option("pads", []), int), 2)
    return np.column_stack([_pair(before.tolist(), 0), _pair(after.tolist(), 0)])


def _halves(total: np.ndarray, larger_first: bool = False) -> np.ndarray:
    return np.column_stack([total // 2, total - total // 2])[:, :: -1 if larger_first else 1]


class _Window:
    def __init__(self, node: Node, image: Tensor, taps: Sequence[int]) -> None:
        self._builder, self._image = node.builder, image
        self.taps, self.strides = _pair(taps), _pair(node.option("strides", []))
        self.dilations, self.sizes = _pair(node.option("dilations", [])), np.array(image.shape[1:3])
        extents, strides = (self.taps - 1) * self.dilations + 1, self.strides
        same = np.maximum((self.sizes - 1) // strides * strides + extents - self.sizes, 0)
        self._same, automatic = _halves(same), node.option("auto_pad", "")
        self.stated = _stated_padding(node)
        if automatic.startswith("SAME"):
            self.stated = _halves(same, automatic == "SAME_LOWER")
        before, spare = self.stated[:, 0], self.sizes + self.stated.sum(axis=1) - extents
        steps = spare // strides
        if node.option("ceil_mode"):  # but no window starts in the padding at the end
            steps = np.minimum(
                -(-spare // strides), np.maximum((self.sizes + before - 1) // strides, steps)
            )
        after = np.maximum(steps * strides + extents - self.sizes - before, 0)
        self.padding, self.positions = np.column_stack([before, after]), steps + 1

    @property
    def is_same(self) -> bool:
        """Whether the kernels can pad as it does, which saves a copy."""
        counts = (self.sizes - 1) // self.strides + 1
        return np.array_equal(self.padding, self._same) and np.array_equal(self.positions, counts)

    def taps_within(self, axis: int, padding: np.ndarray) -> np.ndarray:
        """Of each window, in the input and so much padding around it."""
        starts = np.arange(self.positions[axis]) * self.strides[axis] - self.padding[axis, 0]
        limits = -padding[0], self.sizes[axis] + padding[1]
        return np.asarray((starts + self.taps[axis]).clip(*limits) - starts.clip(*limits))

    def add(self, kind: str, constants: list[Tensor], **options: object) -> Tensor:
        image, same = self._image, self.is_same
        if not same:
            fill = -np.inf if kind == "MAX_POOL_2D" else 0
            image = self._builder.pad(image, [(0, 0), *self.padding, (0, 0)], fill)
        for name, values in (
            ("stride_", self.strides),
            ("dilation_", self.dilations),
            ("", self.taps),
        ):
            options |= {f"{name}height": int(values[0]), f"{name}width": int(values[1])}
        return self._builder.add(
            kind, [image, *constants], padding="SAME" if same else "VALID", **options
        )


def _weights(node: Node) -> np.ndarray:
    """[first axis, row, column, second axis]"""
    weights = node.constant(1)
    return weights.reshape(*weights.shape[:2], -1, weights.shape[-1]).transpose(0, 2, 3, 1)


def _convolve(node: Node) -> Tensor:
    image, weights = _image(node), _weights(node)
    window = _Window(node, image, weights.shape[1:3])
    bias = reals(node.constant(2, np.zeros(len(weights))))
    kind = "CONV_2D"
    if weights.shape[3] == 1 < image.shape[3]:
        kind, weights = "DEPTHWISE_CONV_2D", weights.swapaxes(0, 3)
    result = window.add(kind, [reals(weights), bias], weight_scales=node.weight_scales)
    return _channels_first(node, result)


def _convolve_transposed(node: Node) -> Tensor:
    """Groups, dilation and the output's padding all become zeros among the weights."""
    image, stated = _image(node), _weights(node)
    strides, dilations = _pair(node.option("strides", [])), _pair(node.option("dilations", []))
    extents = (np.array(stated.shape[1:3]) - 1) * dilations + 1
    extents += _pair(node.option("output_padding", []), 0)
    groups = np.split(stated, node.option("group", 1))
    weights = np.zeros((stated.shape[3] * len(groups), *extents, len(stated)))
    for row, column in np.ndindex(stated.shape[1:3]):
        taps = block_diag(*(group[:, row, column] for group in groups))
        weights[:, row * dilations[0], column * dilations[1]] = taps.T
    if node.option("output_shape") or node.option("auto_pad", "").startswith("SAME"):
        raise ModelError("`output_shape` or `auto_pad` in place of `pads`")
    sizes = (np.array(image.shape[1:3]) - 1) * strides + extents
    shape = (image.shape[0], *sizes.tolist(), len(weights))
    bias = reals(node.constant(2, np.zeros(len(weights))))
    whole = node.builder.add(
        "TRANSPOSE_CONV",
        [integers(shape), reals(weights), image, bias],
        padding="VALID",
        stride_height=int(strides[0]),
        stride_width=int(strides[1]),
        weight_scales=node.weight_scales,
    )
    trimmed = zip(shape, [(0, 0), *_stated_padding(node), (0, 0)], strict=True)
    kept = [range(before, size - after) for size, (before, after) in trimmed]
    return _channels_first(node, node.builder.slice(whole, kept))


def _pool_window(node: Node) -> _Window:
    window = _Window(node, _image(node), node.option("kernel_shape"))
    if (window.dilations > 1).any():
        raise ModelError("dilation")
    return window


def _max_pool(node: Node) -> Tensor:
    if any(node.needed[1:]):
        raise ModelError("its indices in use")
    return _channels_first(node, _pool_window(node).add("MAX_POOL_2D", []))


def _average_pool(node: Node) -> Tensor:
    window = _pool_window(node)
    if np.array_equal(window.taps, window.sizes) and not window.padding.any():
        return _global(node, "MEAN")  # which can have a scale of its own
    counted = window.stated if node.option("count_include_pad") else 0 * window.stated
    rows, columns = (window.taps_within(axis, counted[axis]) for axis in (0, 1))
    divided_by = [
        window.taps_within(axis, window.padding[axis] * (not window.is_same)) for axis in (0, 1)
    ]
    result, gains = (
        window.add("AVERAGE_POOL_2D", []),
        np.outer(*divided_by) / np.outer(rows, columns),
    )
    if (gains != 1).any():
        result = node.builder.add("MUL", [result, reals(gains[..., np.newaxis])])
    return _channels_first(node, result)


def _global(node: Node, kind: str) -> Tensor:
    return node.builder.reduce(kind, node.x, range(2, len(node.x.shape)))


NODES: dict[str, Lowering] = {
    "AveragePool": _average_pool,
    "Conv": _convolve,
    "ConvTranspose": _convolve_transposed,
    "GlobalAveragePool": lambda node: _global(node, "MEAN"),
    "GlobalMaxPool": lambda node: _global(node, "REDUCE_MAX"),
    "MaxPool": _max_pool,
}
