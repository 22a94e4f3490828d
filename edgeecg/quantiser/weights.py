"""Which filter and which input channel each weight belongs to, in any layer that has weights."""

import numpy as np

from edgeecg.compiler.graph import Operator
from edgeecg.compiler.ops import operands
from edgeecg.compiler.ops.lstm import LSTM
from edgeecg.quantiser.builder import reals


def filter_axis(operator: Operator) -> int:
    return 3 if operator.kind == "DEPTHWISE_CONV_2D" else 0


def filter_of_each(operator: Operator) -> np.ndarray:
    return np.indices(operator.inputs[1].shape, sparse=True)[filter_axis(operator)]


def channel_of_each(operator: Operator) -> np.ndarray:
    """The index along the last axis of the input, or for a dense layer within one of its rows."""
    shape, channels = operator.inputs[1].shape, channel_count(operator)
    within = np.indices(shape, sparse=True)[-1]
    if operator.kind == "DEPTHWISE_CONV_2D":
        return np.asarray(within * channels // shape[-1])
    group = filter_of_each(operator) * (channels // shape[-1]) // shape[0]
    return np.asarray(group * shape[-1] + within)


def channel_count(operator: Operator) -> int:
    dense = operator.kind == "FULLY_CONNECTED"
    return (operator.inputs[1] if dense else operands(operator)[0]).shape[-1]


def places_of_weights(operator: Operator) -> range:
    """Among its inputs: those that multiply the operand."""
    return range(1, 5 if operator.kind == LSTM else 2)


def per_filter(operator: Operator, values: np.ndarray) -> np.ndarray:
    """A row for each filter, of an array in the weights' shape."""
    moved = np.moveaxis(values, filter_axis(operator), 0)
    return moved.reshape(len(moved), -1)


def scale_filters(operator: Operator, gains: np.ndarray, offsets: np.ndarray | float = 0) -> None:
    """Its results become `gains * results + offsets`."""
    inputs = operator.inputs
    inputs[1] = reals(inputs[1].constant * gains[filter_of_each(operator)])
    inputs[-1] = reals(inputs[-1].constant * gains + offsets)


def scale_channels(operator: Operator, gains: np.ndarray) -> None:
    """It then gives what it gave for `gains * input`."""
    for at in places_of_weights(operator):
        operator.inputs[at] = reals(operator.inputs[at].constant * gains[channel_of_each(operator)])
