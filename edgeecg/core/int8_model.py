"""Runs a planned network on the host's C kernels."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.compiler.graph import MAX_PORTS, Shape, pruned
from edgeecg.compiler.layers import Fields, Layer, View
from edgeecg.compiler.load import Graph, ModelSource, Tensor, load_graph
from edgeecg.compiler.memory import MemoryPlan
from edgeecg.compiler.ports import from_int8, to_int8
from edgeecg.compiler.program import count_macs, count_weight_bytes, plan_program
from edgeecg.compiler.tuning.host import vector_layers
from edgeecg.core._native import ffi, lib
from edgeecg.errors import EdgeEcgError

USE_AVX2 = lib.edgeecg_nn_has_avx2()


class Int8Model:
    """An int8 .tflite network on the C kernels, equal to TensorFlow Lite Micro in every bit.

    Threads may share one: `run` releases the GIL. Only an LSTM's state changes after loading, and
    calls that keep it take turns.

    Args:
        source: A .tflite file's path, or its bytes.
        vectorise: False runs convolutions on the plain kernel, as `--optimize size` does.

    Example:
        >>> import edgeecg, numpy
        >>> from edgeecg.models import load_bundle
        >>> model = edgeecg.Int8Model(load_bundle("pvc-mlp").tflite)
        >>> len(model.run(numpy.zeros((3, 4), numpy.int8)))  # a row of results for each of 3
        3
    """

    def __init__(self, source: ModelSource | Graph, *, vectorise: bool = True) -> None:
        self.graph = source if isinstance(source, Graph) else load_graph(source)
        tuner = partial(vector_layers, use_avx2=USE_AVX2)
        plan = plan_program(self.graph, tuner if vectorise else None)
        self.arena_bytes = plan.arena_bytes
        self._state = np.zeros(plan.state_bytes // 2, np.int16)
        self._state_lock = threading.Lock()
        self._owned: list[Any] = []  # everything that the table points to
        self._table = self._build_table(plan)
        memory = self._new("uint64_t[]", lib.edgeecg_nn_model_bytes() // 8 + 1)
        # The edgeecg_model_t that the C core calls. It is valid while this object lives.
        self.handle = lib.edgeecg_nn_model(memory, self._table)

    @property
    def macs(self) -> int:
        return count_macs(self.graph)

    @property
    def weight_bytes(self) -> int:
        return count_weight_bytes(self.graph)

    @property
    def state_bytes(self) -> int:
        """What its LSTMs carry from one inference to the next; 0 without any."""
        return self._state.nbytes

    def reset(self) -> None:
        """Return to zero state, as after loading."""
        with self._state_lock:
            self._state.fill(0)

    def run(self, *batches: ArrayLike, keep_state: bool = True) -> Any:
        """One batch for each input, in the file's order, gives a batch, or a tuple for several.

        They have the file's types: float32, uint8 or int8. Where the file takes another type,
        int8 arrays stand for the graph inside it, and give int8.

        An LSTM continues from the example before, also across calls, as in Micro. With
        `keep_state` False each example starts from zero state, and the kept state is untouched.
        """
        graph = self.graph
        arrays = [np.asarray(batch) for batch in self._one_for_each_input(batches)]
        if all(x.dtype == np.int8 for x in arrays) and set(graph.input_types) != {"int8"}:
            return _one_or_all(self._run(list(map(_rows, graph.inputs, arrays)), keep_state))
        outputs = self._run(list(map(_rows, graph.inputs, arrays, graph.input_types)), keep_state)
        return _one_or_all(list(map(from_int8, outputs, graph.outputs, graph.output_types)))

    def run_int8(self, *batches: ArrayLike) -> Any:
        """The same as the ECG core runs it: int8 in and out, each example from zero state."""
        inputs = map(_rows, self.graph.inputs, self._one_for_each_input(batches))
        return _one_or_all(self._run(list(inputs), keep_state=False))

    def _one_for_each_input(self, batches: tuple[ArrayLike, ...]) -> tuple[ArrayLike, ...]:
        if len(batches) != len(self.graph.inputs):
            names = ", ".join(repr(tensor.name) for tensor in self.graph.inputs)
            raise EdgeEcgError(f"{len(batches)} batches given. Give one for each of: {names}.")
        return batches

    def _run(self, inputs: list[np.ndarray], keep_state: bool) -> list[np.ndarray]:
        count = len(inputs[0])
        if any(len(rows) != count for rows in inputs):
            lengths = [len(rows) for rows in inputs]
            raise EdgeEcgError(f"the batches hold {lengths} examples. Give the same number.")
        outputs = [np.empty(_batch_shape(tensor, count), np.int8) for tensor in self.graph.outputs]
        run = partial(
            lib.edgeecg_nn_run_batch,
            self._table,
            [ffi.from_buffer("int8_t[]", rows) for rows in inputs],
            [ffi.from_buffer("int8_t[]", rows) for rows in outputs],
            count,
        )
        arena = ffi.new("uint32_t[]", self.arena_bytes // 4)
        if keep_state and self.state_bytes:
            with self._state_lock:
                run(ffi.from_buffer("int16_t[]", self._state), arena)
        else:
            run(ffi.NULL, arena)
        return outputs

    def _new(self, ctype: str, value: Any) -> Any:
        self._owned.append(ffi.new(ctype, value))
        return self._owned[-1]

    def _pointers(self, value: Any) -> Any:
        """`value` as a cffi initialiser: its arrays become pointers."""
        if isinstance(value, dict):
            return {name: self._pointers(member) for name, member in value.items()}
        if isinstance(value, np.ndarray):
            self._owned.append(ffi.from_buffer(np.ascontiguousarray(value)))
            return ffi.cast("void *", self._owned[-1])
        return value

    def _build_table(self, plan: MemoryPlan) -> Any:
        inputs, outputs = self.graph.inputs, self.graph.outputs
        steps = [self._step(layer, plan) for layer in plan.layers]
        constants = [self._pointers(buffer.data) for buffer in plan.constants]
        table = {
            "steps": self._new("edgeecg_nn_step_t[]", steps),
            "step_count": len(steps),
            "constants": self._new("int8_t *[]", constants),
            "input_sizes": self._new("uint32_t[]", [tensor.size for tensor in inputs]),
            "output_sizes": self._new("uint32_t[]", [tensor.size for tensor in outputs]),
            "input_count": len(inputs),
            "output_count": len(outputs),
            "output_zero_point": outputs[0].zero_point,
            "arena_bytes": plan.arena_bytes,
            "state_bytes": plan.state_bytes,
        }
        return self._new("edgeecg_nn_table_t *", table)

    def _step(self, layer: Layer, plan: MemoryPlan) -> Fields:
        def place(view: View) -> tuple[int, int, int]:
            region, number, offset = plan.place(view)
            return getattr(lib, f"EDGEECG_NN_IN_{region.upper()}"), number, offset

        return {
            "kernel": getattr(lib, f"EDGEECG_NN_KERNEL_{layer.kernel.upper()}"),
            "layer": self._new(f"edgeecg_nn_{layer.kernel}_t *", self._pointers(layer.fields)),
            "inputs": [place(view) for view in layer.inputs],
            "output": place(layer.output),
            "scratch": plan.scratch_offset(layer),
            "state": plan.state_offset(layer),
        }


def every_tensor(graph: Graph, inputs: Sequence[np.ndarray]) -> dict[Tensor, np.ndarray]:
    """An int8 row for each run: of the inputs, and of what each operator makes of them."""
    values = dict(zip(graph.inputs, inputs, strict=True))
    batches = [rows.reshape(-1, *tensor.shape) for tensor, rows in values.items()]
    for first in range(0, len(graph.operators), MAX_PORTS):
        made = [operator.output for operator in graph.operators[first : first + MAX_PORTS]]
        model = Int8Model(pruned(replace(graph, outputs=made, output_types=())), vectorise=False)
        results = model.run_int8(*batches)
        values |= zip(made, results if len(made) > 1 else [results], strict=True)
    return {tensor: each.reshape(len(inputs[0]), -1) for tensor, each in values.items()}


def _one_or_all(outputs: list[np.ndarray]) -> np.ndarray | tuple[np.ndarray, ...]:
    return outputs[0] if len(outputs) == 1 else tuple(outputs)


def _batch_shape(tensor: Tensor, count: int) -> Shape:
    """The tensors of `count` inferences, joined along their batch axis if they have one."""
    shape = tensor.shape
    return (count * shape[0], *shape[1:]) if len(shape) > 1 else (count, *shape)


def _without_ones(shape: Shape) -> list[int]:
    return [size for size in shape if size != 1]


def _as_type(tensor: Tensor, array: np.ndarray, dtype: str) -> np.ndarray:
    if dtype == "float32":
        if array.dtype.kind not in "fiu" or np.isnan(array).any():
            found = "holds NaN" if array.dtype.kind == "f" else f"is {array.dtype}"
            raise EdgeEcgError(f"the batch for {tensor} {found}. Give real numbers.")
    elif array.dtype != dtype:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        if array.dtype.kind not in "iu" or ((array < low) | (array > high)).any():
            zero_point = tensor.zero_point + low + 128
            raise EdgeEcgError(
                f"the batch for {tensor} is {array.dtype}, not {dtype}. Quantise it: "
                f"clip(round(x / {tensor.scale:g}) + {zero_point}, {low}, {high}).astype({dtype})."
            )
    return array.astype(dtype, copy=False)


def _rows(tensor: Tensor, batch: ArrayLike, dtype: str = "int8") -> np.ndarray:
    """An int8 row for each inference. An example may lack axes of size 1, or have more."""
    array = to_int8(_as_type(tensor, np.asarray(batch), dtype), tensor)
    example = _batch_shape(tensor, 1)[1:]
    fits = _without_ones(array.shape[1:]) in (_without_ones(example), _without_ones(tensor.shape))
    if not array.ndim or not fits or array.size % tensor.size:
        raise EdgeEcgError(
            f"the batch for {tensor} has the shape {array.shape}. Give {_batch_shape(tensor, 1)}, "
            "or several of those joined along the first axis."
        )
    return np.ascontiguousarray(array).reshape(-1, tensor.size)
