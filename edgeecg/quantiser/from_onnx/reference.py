"""Runs a whole file by ONNX's definitions, which shares nothing with its lowering.

The package's own evaluator errs on three operators: on groups in ConvTranspose, and on padding and
`ceil_mode` in pooling. Those are written out here, tap by tap.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import onnx
from onnx.reference import ReferenceEvaluator
from onnx.reference.op_run import OpRun

from edgeecg.compiler.graph import Graph
from edgeecg.quantiser.running import Batches


def run_file(model: onnx.ModelProto, graph: Graph, batches: Batches) -> np.ndarray:
    """A row of the first output for each example. `graph` names the inputs."""
    evaluator = ReferenceEvaluator(model, new_ops=[AveragePool, ConvTranspose, MaxPool])
    rows = []
    for example in zip(*batches, strict=True):
        given = {t.name: x.reshape(t.shape) for t, x in zip(graph.inputs, example, strict=True)}
        with np.errstate(all="ignore"):
            first, *_ = evaluator.run(None, given)
        rows.append(np.ravel(first))
    return np.array(rows)


def _axes(shape: tuple[int, ...], options: dict[str, Any]) -> Iterator[tuple[int, int, int, int]]:
    """The size, the stride, and the padding before and after."""
    count = len(shape) - 2
    strides, pads = options["strides"] or [1] * count, options["pads"] or [0] * 2 * count
    return zip(shape[2:], strides, pads[:count], pads[count:], strict=True)


def _last_axes(indices: Iterable[Any]) -> tuple[Any, ...]:
    return (..., *indices)


def _pool(x: np.ndarray, options: dict[str, Any], combine: Any) -> tuple[np.ndarray]:
    """An axis at a time. `combine` gets a window's values, and its length with its padding."""
    for axis, (size, stride, before, after) in enumerate(_axes(x.shape, options), 2):
        taps = options["kernel_shape"][axis - 2]
        if options["auto_pad"].startswith("SAME"):
            total = max((math.ceil(size / stride) - 1) * stride + taps - size, 0)
            before = (total + (options["auto_pad"] == "SAME_LOWER")) // 2
            after = total - before
        last = size + after - taps + (stride - 1) * bool(options["ceil_mode"])
        windows = []
        for start in range(-before, min(last + 1, size), stride):
            inside = x.take(range(max(start, 0), min(start + taps, size)), axis)
            windows.append(combine(inside, axis, min(start + taps, size + after) - start))
        x = np.stack(windows, axis)
    return (x,)


class MaxPool(OpRun):
    def _run(self, x: np.ndarray, **options: Any) -> tuple[np.ndarray]:
        return _pool(x, options, lambda inside, axis, _: inside.max(axis))


class AveragePool(OpRun):
    def _run(self, x: np.ndarray, **options: Any) -> tuple[np.ndarray]:
        if options["count_include_pad"]:
            return _pool(x, options, lambda inside, axis, length: inside.sum(axis) / length)
        return _pool(x, options, lambda inside, axis, _: inside.mean(axis))


class ConvTranspose(OpRun):
    def _run(self, x: np.ndarray, weights: np.ndarray, bias: Any = None, **options: Any) -> Any:
        axes, taps = list(_axes(x.shape, options)), np.array(weights.shape[2:])
        sizes, strides, before, after = np.transpose(axes)
        dilations, groups = np.array(options["dilations"] or 1), options["group"]
        reach = (sizes - 1) * strides + 1
        whole = reach + (taps - 1) * dilations + np.array(options["output_padding"] or 0)
        result = np.zeros((len(x), groups * weights.shape[1], *whole), x.dtype)
        for tap in itertools.product(*map(range, taps)):
            matrices = weights[_last_axes(tap)].reshape(groups, -1, weights.shape[1])
            sums = np.einsum("ngc...,gcf->ngf...", x.reshape(len(x), groups, -1, *sizes), matrices)
            places = map(slice, tap * dilations, tap * dilations + reach, strides)
            result[_last_axes(places)] += sums.reshape(len(x), -1, *sizes)
        if bias is not None:
            result += bias.reshape(-1, *[1] * len(axes))
        return (result[_last_axes(map(slice, before, whole - after))],)
