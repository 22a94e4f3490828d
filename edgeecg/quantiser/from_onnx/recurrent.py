"""LSTM, GRU and RNN, in one direction or both."""

import numpy as np

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.compiler.ops.gru import NO_GATES, RESET_AFTER, RESET_BEFORE
from edgeecg.quantiser.from_onnx.node import Lowering, Node

_ACTIVATIONS = {
    "LSTM": [b"Sigmoid", b"Tanh", b"Tanh"],
    "GRU": [b"Sigmoid", b"Tanh"],
    "RNN": [b"Tanh"],
}
_LSTM_GATES = [0, 2, 3, 1]  # ONNX has the output gate second


def _check(node: Node, steps: int, directions: int) -> None:
    usual = _ACTIVATIONS[node.proto.op_type] * directions
    unusual = {
        "other activations": node.option("activations", usual)[: len(usual)] != usual,
        "clipping": node.option("clip"),
        "coupled gates": node.option("input_forget"),
        "sequences cut short": (node.constant(4, steps) != steps).any(),
        "an initial state other than zero": node.constant(5, 0).any() or node.constant(6, 0).any(),
        "peepholes": node.constant(7, 0).any(),
        "its cell state in use": any(node.needed[2:]),
    }
    if found := [words for words, has in unusual.items() if has]:
        raise ModelError(" and ".join(found))


def _one_way(node: Node, x: Tensor, direction: int) -> Tensor:
    on_input, on_state = (node.constant(at)[direction] for at in (1, 2))
    biases = node.constant(3, np.zeros((2, 2 * len(on_input))))[direction].reshape(2, -1)
    if node.proto.op_type == "LSTM":
        rows = np.arange(len(on_input)).reshape(4, -1)[_LSTM_GATES].ravel()
        return node.builder.lstm(x, on_input[rows], on_state[rows], biases.sum(axis=0)[rows])
    reset = RESET_AFTER if node.option("linear_before_reset") else RESET_BEFORE
    gates = NO_GATES if node.proto.op_type == "RNN" else reset
    return node.builder.gru(x, on_input, on_state, biases, gates)


def _recurrent(node: Node) -> list[Tensor]:
    """Every step's output, and the last step's."""
    builder, batch_first = node.builder, node.option("layout")
    x = builder.transpose(node.x, (0, 1, 2) if batch_first else (1, 0, 2))
    way = node.option("direction", "forward")
    backwards = {"forward": [False], "reverse": [True], "bidirectional": [False, True]}[way]
    (sequences, steps, _), directions = x.shape, len(backwards)
    _check(node, steps, directions)
    every, last = [], []
    for direction, reverses in enumerate(backwards):
        result = _one_way(node, builder.reverse_steps(x) if reverses else x, direction)
        every.append(builder.reverse_steps(result) if reverses else result)
        last.append(builder.take(result, 1, -1))
    outputs = builder.reshape(builder.concatenate(every, 2), (sequences, steps, directions, -1))
    finals = builder.concatenate(last, 1)
    if batch_first:
        return [outputs, finals]
    return [builder.transpose(outputs, (1, 2, 0, 3)), builder.transpose(finals, (1, 0, 2))]


NODES: dict[str, Lowering] = dict.fromkeys(_ACTIVATIONS, _recurrent)
