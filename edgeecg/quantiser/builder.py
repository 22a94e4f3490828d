"""Makes the tensors and operators of a float graph."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import tflite
from numpy.typing import ArrayLike

from edgeecg.compiler.graph import MAX_ELEMENTS, Graph, ModelError, Operator, Tensor
from edgeecg.compiler.ops import definition_of, operands
from edgeecg.compiler.ops.gru import GRU
from edgeecg.compiler.ops.lstm import LSTM
from edgeecg.compiler.ops.table import TABLE
from edgeecg.compiler.reader import default_options
from edgeecg.quantiser.formulas import Formulas

Function = Callable[[np.ndarray], np.ndarray]


def real_tensor(name: str, shape: Sequence[int], data: np.ndarray | None = None) -> Tensor:
    sizes = tuple(map(int, shape))
    return Tensor(name, "float32", sizes, np.ones(1, np.float32), np.zeros(1, np.int64), data=data)


def reals(values: ArrayLike) -> Tensor:
    data = np.asarray(values, np.float64)
    return real_tensor("constant", data.shape, data)


def integers(values: ArrayLike) -> Tensor:
    data = np.asarray(values, np.int32)
    return Tensor("argument", "int32", data.shape, np.zeros(0), np.zeros(0), data=data)


def computed(operator: Operator) -> list[Tensor]:
    """Its operands that are no constants."""
    return [tensor for tensor in operands(operator) if tensor.data is None]


def sole_readers(graph: Graph) -> dict[Tensor, Operator]:
    """For each tensor that has one use, and is no output."""
    uses = defaultdict(list)
    for operator in graph.operators:
        for tensor in computed(operator):
            uses[tensor].append(operator)
    return {t: ops[0] for t, ops in uses.items() if len(ops) == 1 and t not in graph.outputs}


class Builder:
    def __init__(self) -> None:
        self.operators: list[Operator] = []
        self.name = ""  # of the layer that is being added
        self._formulas = Formulas()

    def append(self, operator: Operator) -> None:
        self._formulas.join(operator)
        if operator.kind == TABLE and len(operator.inputs) > 1:
            raise ModelError("operands that are no functions of one and the same tensor")
        self.operators.append(operator)

    def add(self, kind: str, inputs: Sequence[Tensor], **options: Any) -> Tensor:
        shape = options["shape"] if kind == "RESHAPE" else (-1,)
        operator = Operator(kind, [*inputs], real_tensor(self.name, shape))
        operator.options = default_options(kind) | options
        output = operator.output
        if kind == TABLE:
            output.shape = np.broadcast_shapes(*(x.shape for x in inputs))
        else:
            output.shape = tuple(map(int, definition_of(operator).shape(operator)))
        if not 0 < output.size <= MAX_ELEMENTS or min(output.shape, default=1) < 1:
            raise ModelError(f"a result of the shape {list(output.shape)}")
        self.append(operator)
        return output

    def function(self, x: Tensor, function: Function) -> Tensor:
        """Of each element. Quantising makes a table of it."""
        return self.add(TABLE, [x], function=function)

    def reshape(self, x: Tensor, shape: Sequence[int]) -> Tensor:
        sizes = np.empty(x.shape, bool).reshape(shape).shape
        if sizes == x.shape:
            return x
        if x.data is not None:
            return reals(x.data.reshape(sizes))
        return self.add("RESHAPE", [x, integers(sizes)], shape=list(sizes))

    def transpose(self, x: Tensor, order: Sequence[int]) -> Tensor:
        if list(order) == sorted(order):
            return x
        if x.data is not None:
            return reals(x.data.transpose(order))
        return self.add("TRANSPOSE", [x, integers(order)])

    def concatenate(self, parts: Sequence[Tensor], axis: int) -> Tensor:
        if len(parts) == 1:
            return parts[0]
        return self.add("CONCATENATION", parts, axis=axis % len(parts[0].shape))

    def pad(self, x: Tensor, widths: ArrayLike, value: float = 0) -> Tensor:
        if not np.any(widths):
            return x
        fill = [reals(value)] if value else []
        return self.add("PADV2" if value else "PAD", [x, integers(widths), *fill])

    def slice(self, x: Tensor, kept: Sequence[range]) -> Tensor:
        """`kept` has the indices along each axis."""
        if list(kept) == list(map(range, x.shape)):
            return x
        bounds = [[each.start, each[-1] + np.sign(each.step), each.step] for each in kept]
        to_start = sum(1 << axis for axis, (_, stop, _) in enumerate(bounds) if stop < 0)
        arguments = map(integers, np.transpose(bounds))
        return self.add("STRIDED_SLICE", [x, *arguments], end_mask=to_start)

    def take(self, x: Tensor, axis: int, indices: ArrayLike) -> Tensor:
        whole, axis = list(map(range, x.shape)), axis % len(x.shape)
        wanted = np.ravel(np.arange(x.shape[axis])[np.asarray(indices)])
        times = len(wanted) // x.shape[axis]
        if times > 1 and np.array_equal(wanted, np.arange(x.shape[axis]).repeat(times)):
            return self.repeat(x, axis, times)
        runs = evenly_spaced(wanted.tolist())
        parts = [self.slice(x, [*whole[:axis], run, *whole[axis + 1 :]]) for run in runs]
        return self.concatenate(parts, axis)

    def repeat(self, x: Tensor, axis: int, times: int) -> Tensor:
        outer, size, inner = x.shape[:axis], x.shape[axis], x.shape[axis + 1 :]
        inputs = [self.reshape(x, (math.prod(outer), 1, size, -1)), integers([1, size * times])]
        larger = self.add("RESIZE_NEAREST_NEIGHBOR", inputs, half_pixel=True)
        return self.reshape(larger, (*outer, size * times, *inner))

    def reduce(self, kind: str, x: Tensor, axes: Sequence[int]) -> Tensor:
        """The axes stay, with a size of one."""
        return self.add(kind, [x, integers(axes)], keep_dims=True)

    def dense(self, x: Tensor, weights: np.ndarray, **options: Any) -> Tensor:
        """Along the last axis, without a bias. `weights` has a row for each unit."""
        inputs = [self.reshape(x, (-1, x.shape[-1])), reals(weights), reals(np.zeros(len(weights)))]
        return self.reshape(self.add("FULLY_CONNECTED", inputs, **options), (*x.shape[:-1], -1))

    def lstm(
        self, x: Tensor, on_input: np.ndarray, on_state: np.ndarray, bias: ArrayLike
    ) -> Tensor:
        """Of [sequence, step, depth]. Rows are those of the input, forget, cell and output gate."""
        parts = (np.split(np.asarray(each), 4) for each in (on_input, on_state, bias))
        hidden = replace(real_tensor("state", (x.shape[0], on_state.shape[1])), is_variable=True)
        options = {"hidden": hidden, "cell": replace(hidden)}
        tanh = tflite.ActivationFunctionType.TANH
        constants = [reals(gate) for gates in parts for gate in gates]
        return self.add(LSTM, [x, *constants], cell_activation=tanh, **options)

    def gru(
        self, x: Tensor, on_input: np.ndarray, on_state: np.ndarray, biases: np.ndarray, reset: int
    ) -> Tensor:
        """`biases` has a row for each of the two."""
        constants = map(reals, (on_input, biases[0], on_state, biases[1]))
        return self.add(GRU, [x, *constants, integers(reset)])

    def reverse_steps(self, x: Tensor) -> Tensor:
        return self.take(x, 1, np.arange(x.shape[1])[::-1])


def evenly_spaced(indices: list[int]) -> list[range]:
    runs: list[range] = []
    for index in indices:
        last = runs[-1] if runs else range(0)
        step = index - last[-1] if last else 0
        if step and (len(last) == 1 or step == last.step):
            runs[-1] = range(last.start, index + step, step)
        else:
            runs.append(range(index, index + 1))
    return runs
