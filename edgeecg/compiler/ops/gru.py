"""EDGEECG_GRU: a GRU as a loop, which the format lacks. With one gate it is a plain RNN.

Its inputs are [sequence, step, depth]; the weights and biases on that; those on the state; and
an edgeecg_nn_reset_t. Their rows are the update gate's, the reset gate's and the candidate's.
"""

from dataclasses import replace

import numpy as np

from edgeecg.compiler.arithmetic import scale_fields
from edgeecg.compiler.convolution import Convolution
from edgeecg.compiler.graph import Operator, Shape
from edgeecg.compiler.layers import Buffer, Fields, Layer, View
from edgeecg.compiler.ops.convolution import check_weights, weighted_sums
from edgeecg.compiler.ops.definition import OURS, Definition, Layers
from edgeecg.compiler.ops.lstm import GATE_SCALE, SQUASHED_SCALE, sigmoid_table
from edgeecg.compiler.windows import Axis

GRU = f"{OURS}GRU"
NO_GATES, RESET_BEFORE, RESET_AFTER = range(3)  # edgeecg_nn_reset_t

_SCRATCH_BYTES = 4  # of each unit


def _dense_layers(operator: Operator) -> tuple[Operator, Operator]:
    """The one on the input, and the one on the state."""
    sums = replace(operator.output, scales=np.array([GATE_SCALE], np.float32))
    on_state = [operator.output, *operator.inputs[3:5]]
    return (
        Operator("FULLY_CONNECTED", operator.inputs[:3], sums),
        Operator("FULLY_CONNECTED", on_state, sums),
    )


def _reset(operator: Operator) -> int:
    return int(operator.inputs[5].constant.item())


def _shape(operator: Operator) -> Shape:
    (sequences, steps, depth), (rows, units) = operator.inputs[0].shape, operator.inputs[3].shape
    gates = {NO_GATES: 1, RESET_BEFORE: 3, RESET_AFTER: 3}[_reset(operator)]
    if operator.inputs[1].shape != (rows, depth) or rows != gates * units:
        raise ValueError("the gates differ in size")
    return sequences, steps, units


def _check(operator: Operator) -> None:
    for layer in _dense_layers(operator):
        check_weights(layer)


def _dense_fields(layer: Operator, steps: int) -> Fields:
    return Convolution.of(layer, Axis(1, 1), Axis(steps, steps)).plain_kernel()[1]


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    sequences, steps, units = operator.output.shape
    on_input, on_state = _dense_layers(operator)
    fields = {
        "sequences": sequences,
        "reset": _reset(operator),
        "on_input": _dense_fields(on_input, steps),
        "on_state": _dense_fields(on_state, steps),
        "output_scale": scale_fields(SQUASHED_SCALE / operator.output.scale, operator),
        "sigmoid_q16": sigmoid_table(),
    }
    scratch = Buffer(_SCRATCH_BYTES * units)
    yield Layer("gru", GRU, inputs, output, fields, scratch, own_macs=_macs(operator))


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    on_input, on_state = _dense_layers(operator)
    reset, units = _reset(operator), operator.output.shape[2]

    def sums_of(state: np.ndarray) -> np.ndarray:
        return weighted_sums(on_state, state.clip(*operator.output.dequantise([-128, 127])))

    states = [np.zeros((len(x), units))]
    for given in weighted_sums(on_input, x).reshape(*x.shape[:2], -1).swapaxes(0, 1):
        state, fed_back, kept = states[-1], sums_of(states[-1]), np.zeros(1)
        recalled = fed_back[:, -units:]
        if reset != NO_GATES:
            kept, shown, _ = np.split((1 + np.tanh((given + fed_back) / 2)) / 2, 3, axis=1)
            after = reset == RESET_AFTER
            recalled = shown * recalled if after else sums_of(shown * state)[:, -units:]
        states.append(kept * state + (1 - kept) * np.tanh(given[:, -units:] + recalled))
    return np.stack(states[1:], axis=1)


def _macs(operator: Operator) -> int:
    sequences, steps, _ = operator.output.shape
    return sequences * steps * (operator.inputs[1].size + operator.inputs[3].size)


OPERATORS = {
    GRU: Definition(
        input_counts=(6, 6),
        check=_check,
        shape=_shape,
        lower=_lower,
        real=_real,
        rounding_steps=4,
        is_recurrent=True,
        macs=_macs,
        weights=lambda op: op.inputs[1:5],
    ),
}
