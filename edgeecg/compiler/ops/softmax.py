"""Softmax along the last axis, from a table of exponentials."""

import math

import numpy as np

from edgeecg.compiler.arithmetic import INT32_MAX, rescale
from edgeecg.compiler.exponential import exp_q31, input_radius, split_large
from edgeecg.compiler.graph import ModelError, Operator, damaged
from edgeecg.compiler.layers import Layer, View
from edgeecg.compiler.ops.definition import ONE_RESCALING, Definition, Layers, Options
from edgeecg.compiler.quantisation import check_fixed_output

MAX_SOFTMAX_WIDTH = 4095

_SOFTMAX_INTEGER_BITS = 5
_SMALLEST_USEFUL_EXP_Q31 = 1 << 11  # anything less rounds to 0 in the sum and in the output


def _check(operator: Operator) -> None:
    if not 0 < operator.options["beta"] < np.inf:
        raise damaged(f"{operator} has a factor out of range")
    check_fixed_output(operator, steps=256, zero_point=-128)


def softmax_table(operator: Operator) -> np.ndarray:
    """exp(-beta * scale * distance) in Q31, for as long as it matters."""
    fraction_bits = 31 - _SOFTMAX_INTEGER_BITS
    real = operator.options["beta"] * operator.inputs[0].scale * 2**fraction_bits
    multiplier, shift = split_large(min(real, INT32_MAX))
    distances = np.arange(min(input_radius(_SOFTMAX_INTEGER_BITS, shift), 255) + 1, dtype=np.int64)
    table = exp_q31(rescale(-distances, multiplier, shift), _SOFTMAX_INTEGER_BITS)
    return table[: np.flatnonzero(table >= _SMALLEST_USEFUL_EXP_Q31)[-1] + 1].astype(np.int32)


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    width, table = math.prod(operator.output.shape[-1:]), softmax_table(operator)
    if width > MAX_SOFTMAX_WIDTH:
        raise ModelError(f"{operator} spans {width} values. Use at most {MAX_SOFTMAX_WIDTH}.")
    rows = operator.output.size // width
    fields = {"rows": rows, "width": width, "exp_count": len(table), "exp_q31": table}
    yield Layer("softmax", operator.kind, inputs, output, fields)


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    from scipy import special  # slow to import, and compiling does not need it

    return np.asarray(special.softmax(operator.options["beta"] * x, axis=-1))


OPERATORS = {
    "SOFTMAX": Definition(
        options=Options("SoftmaxOptions", {"beta": "Beta"}),
        check=_check,
        lower=_lower,
        real=_real,
        rounding_steps=ONE_RESCALING,
    ),
}
