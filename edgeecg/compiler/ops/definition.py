"""What the compiler needs to know about an operator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgeecg.compiler.graph import Operator, Shape, Tensor
from edgeecg.compiler.layers import Layer, View

Layers = Iterator[Layer]

# Starts the names of the operators that the format lacks. A file holds them as custom ones.
OURS = "EDGEECG_"

# The generic steps check an option of this name, and apply it in the float network.
FUSED_ACTIVATION = {"activation": "FusedActivationFunction"}

# Half a step, and the quarter that the product may lose before it is shifted.
ONE_RESCALING = 0.76


class Options(NamedTuple):
    table: str  # its class in the `tflite` package
    accessors: dict[str, str]  # the method of that class behind each key of `Operator.options`


class Stored(NamedTuple):
    """What a file has of an operator, where other interpreters need more than a checked graph."""

    inputs: list[Tensor]
    intermediates: list[Tensor]
    options: dict[str, int]  # by their accessors


@dataclass(frozen=True, kw_only=True)
class Definition:
    """The defaults describe an operator with one input, no options and an output of that shape.

    `check` and `shape` see files that may be damaged. They raise a ModelError with the reason, or
    let a ValueError or an IndexError escape, which is reported as a misfit.
    """

    # The kernel calls, from the views of the operands and the output. None if the output is the
    # operand's own bytes.
    lower: Callable[[Operator, list[View], View], Layers] | None
    # The meaning in float64, from the operator and the real values of each operand.
    real: Callable[..., np.ndarray]
    saturates: bool = True  # whether `real` is then clamped to what the output can hold
    # The furthest that its kernel may be from `real`. One that is recurrent feeds on its own
    # rounding, so there this bounds the median.
    rounding_steps: float = 2
    is_recurrent: bool = False

    options: Options | None = None
    input_counts: tuple[int, int] = (1, 1)  # the fewest and the most
    # Whether it has several outputs. Each gets an operator, with the options `part` and `parts`.
    divides: bool = False
    in_float: bool = False  # whether the file may run it between a DEQUANTIZE and a QUANTIZE
    # The inputs that it computes on. They and the output are known to be int8 before `check`.
    operands: Callable[[Operator], list[Tensor]] = lambda operator: operator.inputs[:1]
    check: Callable[[Operator], None] = lambda operator: None
    shape: Callable[[Operator], Shape] = lambda operator: operator.inputs[0].shape
    stored: Callable[[Operator], Stored] = lambda operator: Stored(operator.inputs, [], {})

    macs: Callable[[Operator], int] = lambda operator: 0
    weights: Callable[[Operator], list[Tensor]] = lambda operator: []  # with the biases
