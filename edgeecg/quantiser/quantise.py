"""Gives a float graph int8 weights, and the grids that `scales` chose."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgeecg.compiler.graph import Graph, Operator, Tensor
from edgeecg.compiler.ops import operands
from edgeecg.compiler.ops.gru import GRU
from edgeecg.compiler.ops.lstm import LSTM, real_states
from edgeecg.compiler.ops.table import EVERY_STEP, TABLE
from edgeecg.compiler.writer import write_graph
from edgeecg.quantiser.builder import computed
from edgeecg.quantiser.kinds import WEIGHTED
from edgeecg.quantiser.running import Batches, Values, activated, apply, input_values
from edgeecg.quantiser.scales import ON_ONE_GRID, Grid
from edgeecg.quantiser.weights import filter_axis

_LARGEST_BIAS = 1 << 24  # the tuned kernels pack one with its shift
_MOST_VALUES = 1 << 25  # of the examples that go through both graphs side by side
_CELL_HEADROOM = 2


class Quantised(NamedTuple):
    content: bytes  # the .tflite file
    exact: Graph  # in float
    rounded: Graph  # the same in int8
    counterparts: dict[Tensor, Tensor]  # in that, of each computed tensor of `exact`


def quantise(graph: Graph, grids: dict[Tensor, Grid], batches: Batches = ()) -> Quantised:
    """With `batches`, each bias also makes up for the mean error of all that comes before it."""
    quantiser = _Quantiser(graph, grids, batches)
    for operator in graph.operators:
        quantiser.add(operator)
    inputs, outputs = (
        [quantiser.tensors[t] for t in ports] for ports in (graph.inputs, graph.outputs)
    )
    rounded = Graph(graph.name, inputs, outputs, quantiser.operators)
    return Quantised(write_graph(rounded), graph, rounded, quantiser.tensors)


def _on_grid(tensor: Tensor, grid: Grid) -> Tensor:
    data = None if tensor.data is None else grid.steps(tensor.data)
    scales, zero_points = np.array([grid.scale], np.float32), np.array([grid.zero_point], np.int64)
    return replace(tensor, dtype="int8", scales=scales, zero_points=zero_points, data=data)


def _weights(
    x: Tensor,
    weights: Tensor,
    bias: Tensor | None,
    axis: int | None,
    stated: np.ndarray | None = None,
) -> Tensor:
    """With a scale for each index of `axis`, or one for all. `stated` ones stay if they fit."""
    values = weights.constant
    others = tuple(each for each in range(values.ndim) if each != axis)
    scales = np.abs(values).max(axis=others, keepdims=True) / 127
    if stated is not None and stated.size in (1, scales.size):
        given = np.resize(stated, scales.shape)
        if np.allclose(values / given, np.rint(values / given).clip(-128, 127), atol=1e-3):
            scales = given
    if bias:
        sizes = np.abs(bias.constant).reshape(scales.size, -1).max(axis=1).reshape(scales.shape)
        scales = np.maximum(scales, sizes / x.scale / _LARGEST_BIAS)
    scales = np.maximum(scales, np.finfo(np.float32).tiny).astype(np.float32)
    data = np.rint(values / scales).clip(-128, 127).astype(np.int8)
    zeros = np.zeros(scales.size, np.int64)
    return Tensor("weights", "int8", values.shape, scales.ravel(), zeros, axis or 0, data)


def _bias(x: Tensor, weights: Tensor, values: np.ndarray) -> Tensor:
    steps = np.rint(values / x.scale / weights.scales).clip(-2 * _LARGEST_BIAS, 2 * _LARGEST_BIAS)
    scales, data = x.scales * weights.scales, steps.astype(np.int32)
    return Tensor("bias", "int32", data.shape, scales, weights.zero_points, data=data)


class _Quantiser:
    def __init__(self, graph: Graph, grids: dict[Tensor, Grid], batches: Batches) -> None:
        self.operators: list[Operator] = []
        self.tensors = {tensor: _on_grid(tensor, grids[tensor]) for tensor in graph.inputs}
        self._grids = grids
        # The values of both graphs' tensors.
        self._exact: Values = {}
        self._rounded: Values = {}
        if batches:
            rows = max(_MOST_VALUES // sum(op.output.size for op in graph.operators), 1)
            step = math.ceil(len(batches[0]) / rows)
            self._exact = input_values(graph, [each[::step] for each in batches])
            self._rounded = {self.tensors[t]: grids[t].rounded(x) for t, x in self._exact.items()}

    def add(self, operator: Operator) -> None:
        grid, x = self._grids[operator.output], self.tensors[computed(operator)[0]]
        result = apply(operator, self._exact) if self._exact else None
        if result is not None:
            self._exact[operator.output] = activated(operator, result)
        if operator.kind == "QUANTIZE":
            self.tensors[operator.output] = self._regridded(x, grid)
            return
        inputs = [self._input(operator, tensor, grid) for tensor in operator.inputs]
        options = {key: value for key, value in operator.options.items() if key != "function"}
        new = Operator(operator.kind, inputs, _on_grid(operator.output, grid), options)
        if operator.kind in WEIGHTED:
            self._fill_weights(new, x, result)
        elif operator.kind == LSTM:
            self._fill_lstm(new, operator)
        elif operator.kind == GRU:
            for at, source in ((1, x), (3, new.output)):
                weights = _weights(source, inputs[at], inputs[at + 1], 0)
                inputs[at : at + 2] = weights, _bias(source, weights, inputs[at + 1].constant)
        elif operator.kind == TABLE:
            with np.errstate(all="ignore"):
                results = operator.options["function"](x.dequantise(EVERY_STEP))
            inputs.append(_on_grid(replace(x, name="table", shape=(256,), data=results), grid))
        self.tensors[operator.output] = self._append(new)

    def _append(self, operator: Operator) -> Tensor:
        self.operators.append(operator)
        if self._rounded:
            result = activated(operator, apply(operator, self._rounded))
            self._rounded[operator.output] = Grid.of(operator.output).rounded(result)
        return operator.output

    def _regridded(self, x: Tensor, grid: Grid) -> Tensor:
        return (
            x if Grid.of(x) == grid else self._append(Operator("QUANTIZE", [x], _on_grid(x, grid)))
        )

    def _input(self, operator: Operator, tensor: Tensor, grid: Grid) -> Tensor:
        """Weights and arguments stay as they are."""
        shares = operator.kind in ON_ONE_GRID
        if tensor.data is None:
            return self._regridded(self.tensors[tensor], grid) if shares else self.tensors[tensor]
        if shares and tensor.dtype == "float32":
            return _on_grid(tensor, grid)
        return (
            _on_grid(tensor, Grid.spanning(tensor.data)) if tensor in operands(operator) else tensor
        )

    def _fill_weights(self, new: Operator, x: Tensor, exact: np.ndarray | None) -> None:
        bias = new.inputs[-1]
        stated = new.options.get("weight_scales")
        weights = new.inputs[1] = _weights(x, new.inputs[1], bias, filter_axis(new), stated)
        new.inputs[-1] = _bias(x, weights, bias.constant)
        if exact is not None and stated is None:
            errors = (apply(new, self._rounded) - exact).reshape(-1, bias.size)
            new.inputs[-1] = _bias(x, weights, bias.constant - errors.mean(axis=0))

    def _fill_lstm(self, new: Operator, old: Operator) -> None:
        x, *constants = new.inputs
        biases = constants[8:]
        on_input = [_weights(x, *pair, None) for pair in zip(constants[:4], biases, strict=True)]
        new.inputs = [
            x,
            *on_input,
            *(_weights(new.output, weights, None, None) for weights in constants[4:8]),
            *(
                _bias(x, weights, bias.constant)
                for weights, bias in zip(on_input, biases, strict=True)
            ),
        ]
        largest = float(x.shape[1])  # a step adds at most one
        if self._exact:
            given = self._exact[old.inputs[0]].reshape(-1, *x.shape[1:])
            largest = _CELL_HEADROOM * max(
                np.abs(cell).max() for _, cell in real_states(old, given)
            )
        power = min(math.ceil(math.log2(max(largest, 1))) - 15, 0)
        new.options["hidden"] = _on_grid(old.options["hidden"], Grid.of(new.output))
        new.options["cell"] = replace(
            _on_grid(old.options["cell"], Grid(2.0**power, 0)), dtype="int16"
        )
