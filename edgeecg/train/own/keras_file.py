"""Makes a float graph of a Keras file, by way of TensorFlow's converter.

The converter would write a recurrent layer as a general loop, or as a copy for each step. So each
is cut out first: what it reads becomes a further output, and what it gives a further input. The
compiler's own recurrent operators then close those gaps.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from edgeecg.compiler.graph import Graph, Tensor, naming
from edgeecg.compiler.ops.gru import NO_GATES, RESET_AFTER, RESET_BEFORE
from edgeecg.compiler.reader import read_graph
from edgeecg.errors import EdgeEcgError
from edgeecg.quantiser.builder import Builder
from edgeecg.quantiser.from_tflite import float_graph
from edgeecg.quantiser.running import Batches
from edgeecg.quantiser.steps import Meaning
from edgeecg.train.fit import keras_module
from edgeecg.train.quantise import to_float_tflite

_LONGEST_CAUSE = 200


def read_keras(path: Path) -> tuple[Graph, Meaning, str]:
    """And the model's name."""
    model = _load(path)
    opened = _WithGaps(_load(path))
    # What Keras and the converter raise depends on the layer, and has no common base.
    try:
        content = to_float_tflite(opened.traced())
    except Exception as error:
        raise EdgeEcgError(
            f"TensorFlow cannot convert {path} to .tflite ({_brief(error)}). Replace that layer."
        ) from error
    with naming(str(path)):
        graph = opened.closed(float_graph(read_graph(str(path), content)))
    return graph, partial(_predict, model), model.name


def _load(path: Path) -> Any:
    keras = keras_module()
    try:
        model = keras.saving.load_model(path, compile=False, safe_mode=True)
        shapes = [tuple(tensor.shape) for tensor in model.inputs]
    except Exception as error:
        raise EdgeEcgError(
            f"Keras {keras.__version__} cannot load {path} ({_brief(error)}). Save the whole "
            "model. If it has Lambda or custom layers, convert it to .tflite yourself and import "
            "that."
        ) from error
    if any(None in shape[1:] for shape in shapes):
        raise EdgeEcgError(
            f"{path} has the input {shapes[0]}, of open length. Save it with a fixed one."
        )
    return model


def _call(model: Any, inputs: list[Any]) -> Any:
    return model(inputs if len(inputs) > 1 else inputs[0], training=False)


def _predict(model: Any, batches: Batches) -> np.ndarray:
    rows = []
    for example in zip(*batches, strict=True):
        for layer in filter(lambda layer: getattr(layer, "stateful", False), _layers(model)):
            layer.reset_state()
        inputs = [
            x.reshape(1, *port.shape[1:]) for x, port in zip(example, model.inputs, strict=True)
        ]
        rows.append(np.ravel(keras_module().tree.flatten(_call(model, inputs))[0]))
    return np.array(rows)


def _layers(layer: Any) -> Iterator[Any]:
    yield layer
    inner = [getattr(layer, name, None) for name in ("layer", "forward_layer", "backward_layer")]
    for each in filter(None, [*getattr(layer, "layers", ()), *inner]):
        yield from _layers(each)


def _can_loop(layer: Any) -> bool:
    layers, activations = keras_module().layers, keras_module().activations
    return (
        type(layer) in (layers.LSTM, layers.GRU, layers.SimpleRNN)
        and layer.cell.activation is activations.tanh
        and getattr(layer.cell, "recurrent_activation", activations.sigmoid) is activations.sigmoid
        and not layer.return_state
    )


class _WithGaps:
    """Changes the model that it is given. A layer that cannot stay a loop is unrolled."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._gaps: list[tuple[Any, Any]] = []  # each call of a layer, and what it read
        self._given: list[Any] = []  # what each is to give
        for layer in dict.fromkeys(_layers(model)):
            if hasattr(layer, "unroll"):
                layer.unroll = True
            if _can_loop(layer):
                layer.call = partial(self._leave_gap, layer, layer.call)

    def _leave_gap(self, layer: Any, call: Any, sequences: Any, **options: Any) -> Any:
        if options.get("initial_state") is not None or options.get("mask") is not None:
            return call(sequences, **options)
        self._gaps.append((layer, sequences))
        zeros = keras_module().ops.zeros((*sequences.shape[:2], layer.units))
        outputs = self._given[len(self._gaps) - 1] if self._given else zeros
        return outputs if layer.return_sequences else outputs[:, -1]

    def __call__(self, inputs: Any, training: bool = False) -> list[Any]:
        ops, count = keras_module().ops, len(self._model.inputs)
        inputs = keras_module().tree.flatten(inputs)
        self._gaps, self._given = [], [ops.reshape(x, x.shape[1:]) for x in inputs[count:]]
        outputs = keras_module().tree.flatten(_call(self._model, inputs[:count]))
        return [*outputs, *(sequences for _, sequences in self._gaps)]

    def traced(self) -> "_WithGaps":
        """Finds its `inputs`, as a model has them."""
        ports = self._model.inputs
        self([np.zeros((1, *port.shape[1:]), np.float32) for port in ports])
        shapes = [(1, *sequences.shape[:2], layer.units) for layer, sequences in self._gaps]
        self.inputs = [*ports, *(SimpleNamespace(shape=shape) for shape in shapes)]
        return self

    def closed(self, graph: Graph) -> Graph:
        builder, count = Builder(), len(self._gaps)
        inputs, outputs = (ports[: len(ports) - count] for ports in (graph.inputs, graph.outputs))
        ends = graph.outputs[len(outputs) :], graph.inputs[len(inputs) :]
        for (layer, _), x, result in zip(self._gaps, *ends, strict=True):
            builder.name = layer.name
            builder.reshape(_loop(builder, layer, x), result.shape)
            builder.operators[-1].output = result
        writers = {op.output: op for op in (*graph.operators, *builder.operators)}
        needs = {op: [writers[x] for x in op.inputs if x in writers] for op in writers.values()}
        operators = list(TopologicalSorter(needs).static_order()) if count else graph.operators
        return replace(graph, inputs=inputs, outputs=outputs, operators=operators)


def _loop(builder: Builder, layer: Any, x: Tensor) -> Tensor:
    """Keras has the gates in the compiler's order."""
    on_input, on_state, *bias = (weights.T for weights in layer.cell.get_weights())
    biases = np.zeros((2, len(on_input)))
    for given in bias:  # a GRU may have a second, on the state
        biases[: given.ndim] = given.T
    x = builder.reverse_steps(x) if layer.go_backwards else x
    if isinstance(layer, keras_module().layers.LSTM):
        return builder.lstm(x, on_input, on_state, biases[0])
    resets = {None: NO_GATES, False: RESET_BEFORE, True: RESET_AFTER}
    return builder.gru(x, on_input, on_state, biases, resets[getattr(layer, "reset_after", None)])


def _brief(error: BaseException) -> str:
    """The first sentence of another library's innermost message, on one line."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    text = " ".join(re.sub(r"\x1b\[\d+m", "", str(error)).split())
    return text.partition(". ")[0][:_LONGEST_CAUSE].rstrip(". ") or type(error).__name__
