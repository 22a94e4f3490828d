"""Functions of one element. Each becomes a table of its 256 results.

TensorFlow Lite Micro evaluates these in gemmlowp's fixed point or in float32. Its errors are
part of the result, so each step here has the same precision and rounding as there.
"""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from edgeecg.compiler.arithmetic import (
    INT32_MAX,
    multiply_q31,
    output_range,
    rescale,
    round_half_away,
    shift_right,
    split_scale,
)
from edgeecg.compiler.exponential import exp_q31, input_radius, split_large, to_q31
from edgeecg.compiler.graph import Operator, damaged
from edgeecg.compiler.layers import Layer, View
from edgeecg.compiler.ops.definition import Definition, Layers, Options
from edgeecg.compiler.quantisation import check_fixed_output

_ONE_Q29 = 1 << 29
_SIGMOID_INTEGER_BITS = 4

Function = Callable[[Operator, np.ndarray], np.ndarray]
Pointwise = Callable[[np.ndarray], np.ndarray]


def tabulated(steps: Function, real: Function, **more: Any) -> Definition:
    """`steps` maps inputs to outputs as integers, both without their zero points."""

    def lookup(operator: Operator, inputs: list[View], output: View) -> Layers:
        centred = np.arange(-128, 128, dtype=np.int64) - operator.inputs[0].zero_point
        results = steps(operator, centred) + operator.output.zero_point
        fields = {"count": operator.output.size, "table": results.clip(-128, 127).astype(np.int8)}
        yield Layer("lookup", operator.kind, inputs, output, fields)

    return Definition(lower=lookup, real=real, **more)


def _float_steps(operator: Operator, centred: np.ndarray, function: Pointwise) -> np.ndarray:
    """DEQUANTIZE, the function in float32, and QUANTIZE."""
    x = operator.inputs[0].scales[0] * centred.astype(np.float32)
    return round_half_away(np.nan_to_num(function(x) / operator.output.scales[0]))


def in_float(function: Pointwise) -> Definition:
    """For a function that the converter leaves in float32, and that every host rounds alike."""
    steps = partial(_float_steps, function=function)
    return tabulated(steps, lambda op, x: function(x), in_float=True)


def _two_over_one_plus_q29(x_q31: np.ndarray) -> np.ndarray:
    half = (x_q31 + 2**31) >> 1
    estimate = round(48 / 17 * _ONE_Q29) + multiply_q31(half, round(-32 / 17 * _ONE_Q29))
    for _ in range(3):
        estimate += 4 * multiply_q31(estimate, _ONE_Q29 - multiply_q31(half, estimate))
    return estimate


def _sigmoid_argument(operator: Operator, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The input in Q4.27, and where it is so large that the output saturates instead."""
    multiplier, shift = split_large(operator.inputs[0].scale * 2 ** (31 - _SIGMOID_INTEGER_BITS))
    radius = input_radius(_SIGMOID_INTEGER_BITS, shift)
    saturation = np.select([centred <= -radius, centred >= radius], [-256, 256])
    return rescale(np.where(saturation, 0, centred), multiplier, shift), saturation


def _logistic(operator: Operator, centred: np.ndarray) -> np.ndarray:
    x, saturation = _sigmoid_argument(operator, centred)
    of_size = 2 * _two_over_one_plus_q29(exp_q31(-np.abs(x), _SIGMOID_INTEGER_BITS))
    of_size = np.minimum(of_size, INT32_MAX)
    result_q31 = np.select([x > 0, x < 0], [of_size, INT32_MAX - of_size], to_q31(1 / 2))
    return np.where(saturation, saturation, shift_right(result_q31, 31 - 8))


def _tanh(operator: Operator, centred: np.ndarray) -> np.ndarray:
    x, saturation = _sigmoid_argument(operator, centred)
    # Read with one more integer bit, the same number is 2x.
    of_size = _two_over_one_plus_q29(exp_q31(-np.abs(x), _SIGMOID_INTEGER_BITS + 1)) - _ONE_Q29
    result_q31 = np.sign(x) * np.minimum(4 * of_size, INT32_MAX)
    return np.where(saturation, saturation, shift_right(result_q31, 31 - 7))


def _quantize(operator: Operator, centred: np.ndarray) -> np.ndarray:
    if operator.options.get("float"):
        return _float_steps(operator, centred, np.positive)
    ratio = operator.inputs[0].scale / operator.output.scale
    return rescale(centred, *split_scale(ratio, operator))


def _sloped(operator: Operator, centred: np.ndarray, slope: float = 1.0) -> np.ndarray:
    ratio = operator.inputs[0].scales[0] * np.float32(slope) / operator.output.scales[0]
    return rescale(centred, *split_scale(ratio, operator))


def _rectified(operator: Operator, centred: np.ndarray) -> np.ndarray:
    """These have the limits of the fused activations of the same names."""
    limits = output_range(operator, operator.kind)
    low, high = (limits[end] - limits["zero_point"] for end in ("low", "high"))
    return np.clip(_sloped(operator, centred), low, high)


def _check_slope(operator: Operator) -> None:
    if not np.isfinite(operator.options["alpha"]):
        raise damaged(f"{operator} has a factor out of range")


def _leaky_relu(operator: Operator, centred: np.ndarray) -> np.ndarray:
    below = _sloped(operator, centred, operator.options["alpha"])
    return np.where(centred < 0, below, _sloped(operator, centred))


def _elu(operator: Operator, centred: np.ndarray) -> np.ndarray:
    x = (centred * operator.inputs[0].scale).astype(np.float32)
    scale = operator.output.scales[0]
    # Taken in float64 and rounded, so that the table is the same on every host.
    exact = x.astype(np.float64)
    if operator.options.get("float"):
        steps = np.where(x < 0, np.expm1(exact).astype(np.float32), x) / scale
    else:
        steps = np.where(x < 0, np.exp(exact).astype(np.float32) - 1, x) * (1 / scale)
    return round_half_away(np.clip(np.nan_to_num(steps), -256, 256))


def _special() -> ModuleType:
    from scipy import special  # slow to import, and compiling does not need it

    return special


OPERATORS = {
    "ELU": tabulated(_elu, lambda op, x: np.where(x < 0, _special().expm1(x), x), in_float=True),
    "LEAKY_RELU": tabulated(
        _leaky_relu,
        lambda op, x: np.where(x < 0, op.options["alpha"] * x, x),
        options=Options("LeakyReluOptions", {"alpha": "Alpha"}),
        check=_check_slope,
    ),
    "LOGISTIC": tabulated(
        _logistic,
        lambda op, x: _special().expit(x),
        check=partial(check_fixed_output, steps=256, zero_point=-128),
    ),
    "NEG": in_float(np.negative),
    "QUANTIZE": tabulated(_quantize, lambda op, x: x),
    "RELU": tabulated(_rectified, lambda op, x: np.maximum(x, 0)),
    "RELU6": tabulated(_rectified, lambda op, x: np.clip(x, 0, 6)),
    "RELU_N1_TO_1": tabulated(_rectified, lambda op, x: np.clip(x, -1, 1)),
    "TANH": tabulated(
        _tanh,
        lambda op, x: np.tanh(x),
        check=partial(check_fixed_output, steps=128, zero_point=0),
    ),
}
ELEMENTWISE = tuple(OPERATORS)
