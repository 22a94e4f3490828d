"""UNIDIRECTIONAL_SEQUENCE_LSTM in the form that Keras gives it: four gates and nothing else.

Its state is the last output (hidden) in int8, and the cell in int16.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import tflite

from edgeecg.compiler.arithmetic import output_range, scale_fields, split_scale
from edgeecg.compiler.convolution import FILTER
from edgeecg.compiler.graph import ABSENT, Graph, ModelError, Operator, Shape, Tensor, damaged
from edgeecg.compiler.layers import Buffer, Fields, Layer, View
from edgeecg.compiler.ops.convolution import check_weights
from edgeecg.compiler.ops.definition import Definition, Layers, Options, Stored
from edgeecg.compiler.quantisation import check_activation

LSTM = "UNIDIRECTIONAL_SEQUENCE_LSTM"

# Among the file's inputs. Each group of four is for the input, forget, cell and output gate.
_WEIGHTS, _BIASES, _STATE = slice(1, 9), slice(12, 16), slice(18, 20)
_EXTRAS = {"peepholes": slice(9, 12), "a projection": slice(16, 18), "layer norms": slice(20, 24)}

GATE_SCALE = 2.0**-12  # of a gate's sum, in int16
SQUASHED_SCALE = 2.0**-15  # of its sigmoid or tanh
_CELL_POWERS = range(-15, 1)
_INT16_MAX = 2**15 - 1
_STATE_BYTES = 3  # of each unit


def keep_what_is_used(graph: Graph) -> Graph:
    """Leave each LSTM its input, weights and biases. Its state moves into its options."""
    for operator in (operator for operator in graph.operators if operator.kind == LSTM):
        given = operator.inputs
        extras = [name for name, at in _EXTRAS.items() if set(given[at]) - {ABSENT}]
        extras += ["no input gate"] * (given[1] is ABSENT)
        if operator.options["cell_activation"] != tflite.ActivationFunctionType.TANH:
            extras.append("an activation other than tanh")
        if extras:
            raise ModelError(f"{operator} has {' and '.join(extras)}. Use a plain Keras LSTM.")
        others = [other for other in graph.operators if other is not operator]
        shared = {*graph.inputs, *graph.outputs}
        shared.update(*([*other.inputs, other.output] for other in others))
        if any(not tensor.is_variable or tensor in shared for tensor in given[_STATE]):
            raise ModelError(
                f"{operator} does not keep its state to itself. Give the layer no initial_state, "
                "or give it unroll=True."
            )
        operator.options["hidden"], operator.options["cell"] = given[_STATE]
        operator.inputs = [given[0], *given[_WEIGHTS], *given[_BIASES]]
    return graph


def _stored(operator: Operator) -> Stored:
    """Undoes `keep_what_is_used`. LiteRT reads the output's scale from the fifth intermediate."""
    x, *constants = operator.inputs
    inputs = [x, *[ABSENT] * 23]
    inputs[_WEIGHTS], inputs[_BIASES] = constants[:8], constants[8:]
    inputs[_STATE] = operator.options["hidden"], operator.options["cell"]
    return Stored(inputs, [replace(operator.output, shape=(0,)) for _ in range(5)], {})


def _dense_layers(operator: Operator) -> tuple[list[Operator], list[Operator]]:
    """Each gate's two dense layers: those on the input, and those on the last output."""
    x, *constants = operator.inputs
    hidden = operator.options["hidden"]
    layers = [[x, *pair] for pair in zip(constants[:4], constants[8:], strict=True)]
    layers += [[hidden, weights] for weights in constants[4:8]]
    dense = [Operator("FULLY_CONNECTED", inputs, operator.output) for inputs in layers]
    return dense[:4], dense[4:]


def _sizes(operator: Operator) -> tuple[int, int, int, int]:
    """The sequences in the batch, their steps, the input's depth and the units."""
    first, second, depth = operator.inputs[0].shape
    batch, steps = (second, first) if operator.options["time_major"] else (first, second)
    return batch, steps, depth, operator.inputs[1].shape[0]


def _cell_power(operator: Operator) -> int:
    cell: Tensor = operator.options["cell"]
    if cell.dtype == "int16" and len(cell.scales) == 1 and 0 < cell.scale < np.inf:
        power = round(math.log2(cell.scale))
        if power in _CELL_POWERS:
            return power
    raise ModelError(
        f"{operator} needs its cell, {cell}, in int16 with a scale from 2^-15 to 1. "
        "Quantise the model fully to int8, with a representative_dataset."
    )


def _check(operator: Operator) -> None:
    _, _, depth, units = _sizes(operator)
    check_activation(operator.options["hidden"], operator)
    _cell_power(operator)
    if np.isnan(operator.options["cell_clip"]):
        raise damaged(f"{operator} has a factor out of range")
    for layers, width in zip(_dense_layers(operator), (depth, units), strict=True):
        for layer in layers:
            weights = layer.inputs[1]
            if weights.shape != (units, width):
                raise ValueError("the gates differ in size")
            check_weights(layer)
            if len(weights.scales) > 1:
                raise ModelError(f"{operator} has a scale for each row of {weights}. Use one.")


def _shape(operator: Operator) -> Shape:
    return (*operator.inputs[0].shape[:2], _sizes(operator)[3])


def _cell_limits(operator: Operator) -> tuple[int, int]:
    steps = operator.options["cell_clip"] / operator.options["cell"].scale
    high = int(np.clip(steps, 0, _INT16_MAX))
    return (-high, high) if steps > 0 else (-_INT16_MAX - 1, _INT16_MAX)


def sigmoid_table() -> np.ndarray:
    """The oracle's: each point takes half of the error in the middle of the line after it."""
    at, middle, after = 2**16 / (1 + np.exp(-np.add.outer([0, 0.5, 1], np.arange(255)) / 24))
    points = np.round(at + (middle - (at + after) / 2) / 2)
    return np.append(points, 2**16 - 1).astype(np.uint16)


def _gate_fields(operator: Operator, layers: list[Operator], name: str) -> Fields:
    """The weights and scales of four dense layers. Each unit's four gates lie together."""
    weights = [layer.inputs[1] for layer in layers]
    scales = [layers[0].inputs[0].scale * tensor.scale / GATE_SCALE for tensor in weights]
    return {
        f"{name}_zero_point": layers[0].inputs[0].zero_point,
        f"{name}_weights": np.stack([tensor.constant for tensor in weights], axis=1),
        f"{name}_scales": np.column_stack(split_scale(scales, operator))
        .astype(np.int32)
        .view(FILTER["scale"])
        .ravel(),
    }


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    batch, steps, depth, units = _sizes(operator)
    on_input, on_hidden = _dense_layers(operator)
    hidden, cell = operator.options["hidden"], operator.options["cell"]
    time_major, (low, high) = operator.options["time_major"], _cell_limits(operator)
    fields = {
        "sequences": batch,
        "steps": steps,
        "sequence_stride": 1 if time_major else steps,
        "step_stride": batch if time_major else 1,
        "depth": depth,
        "units": units,
        **_gate_fields(operator, on_input, "input"),
        **_gate_fields(operator, on_hidden, "hidden"),
        "biases": np.column_stack([layer.inputs[2].constant.ravel() for layer in on_input]),
        "kept_scale": scale_fields(SQUASHED_SCALE, operator),
        "added_scale": scale_fields(SQUASHED_SCALE**2 / cell.scale, operator),
        "output_scale": scale_fields(SQUASHED_SCALE**2 / hidden.scale, operator),
        "cell_low": low,
        "cell_high": high,
        "cell_shift": _cell_power(operator) + 12,
        "range": output_range(replace(operator, output=hidden)),
        "sigmoid_q16": sigmoid_table(),
    }
    state = Buffer(_STATE_BYTES * batch * units)
    yield Layer("lstm", LSTM, inputs, output, fields, state=state, own_macs=_macs(operator))


def _real_sums(layers: list[Operator], x: np.ndarray) -> np.ndarray:
    """[gate, sequence, unit]"""
    sums = []
    for source, weights, *bias in (layer.inputs for layer in layers):
        offsets = bias[0].constant.ravel() * source.scale if bias else 0.0
        sums.append((x @ weights.constant.T + offsets) * weights.scale)
    return np.array(sums)


def real_states(operator: Operator, x: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The output and the cell after each step, from zero state. A float layer limits no gate."""
    on_input, on_hidden = _dense_layers(operator)
    rows = x if operator.options["time_major"] else x.swapaxes(0, 1)
    cell_limits = np.multiply(_cell_limits(operator), operator.options["cell"].scale)
    limit = _INT16_MAX * GATE_SCALE if operator.output.dtype == "int8" else np.inf
    hidden = cell = np.zeros((rows.shape[1], _sizes(operator)[3]))
    for row in rows:
        parts = _real_sums(on_input, row), _real_sums(on_hidden, hidden)
        sums = np.clip(parts, -limit, limit).sum(axis=0).clip(-limit, limit)
        admitted, kept, _, shown = (1 + np.tanh(sums / 2)) / 2
        cell = np.clip(kept * cell + admitted * np.tanh(sums[2]), *cell_limits)
        hidden = np.clip(shown * np.tanh(cell), *operator.options["hidden"].dequantise([-128, 127]))
        yield hidden, cell


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    outputs = [hidden for hidden, _ in real_states(operator, x)]
    return np.stack(outputs, 0 if operator.options["time_major"] else 1)


def _macs(operator: Operator) -> int:
    batch, steps, depth, units = _sizes(operator)
    return batch * steps * 4 * units * (depth + units)


OPERATORS = {
    LSTM: Definition(
        options=Options(
            "UnidirectionalSequenceLSTMOptions",
            {
                "cell_activation": "FusedActivationFunction",
                "cell_clip": "CellClip",
                "time_major": "TimeMajor",
            },
        ),
        input_counts=(20, 24),
        check=_check,
        shape=_shape,
        stored=_stored,
        lower=_lower,
        real=_real,
        rounding_steps=16,
        is_recurrent=True,
        macs=_macs,
        weights=lambda op: op.inputs[1:],
    ),
}
REWRITES = [keep_what_is_used]
