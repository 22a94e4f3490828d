"""EDGEECG_NORMALISE: layer, group or instance normalisation, without its weights.

As the format's own operators it would round its variance to 256 steps. It takes [outer, count,
group, width] and brings each group to a mean of 0 and a variance of 1. The scale of its second
input is the epsilon that is added to the variance.
"""

import numpy as np

from edgeecg.compiler.arithmetic import output_range, scale_fields
from edgeecg.compiler.graph import ModelError, Operator, Shape, damaged
from edgeecg.compiler.layers import Layer, View
from edgeecg.compiler.ops.definition import OURS, Definition, Layers

NORMALISE = f"{OURS}NORMALISE"
LARGEST_GROUP = 1 << 15
OUTPUT_SCALES = (2**-19, 8)

_LARGEST_EPSILON = 1 << 56


def _check(operator: Operator) -> None:
    if not OUTPUT_SCALES[0] <= operator.output.scale <= OUTPUT_SCALES[1]:
        raise damaged(f"{operator} has the scale {operator.output.scale:g}")
    if not 0 <= operator.inputs[1].scale < np.inf:
        raise damaged(f"{operator} has a factor out of range")


def _shape(operator: Operator) -> Shape:
    _, count, _, width = shape = operator.inputs[0].shape
    if count * width > LARGEST_GROUP:
        raise ModelError(f"{operator} spans {count * width} values. Use at most {LARGEST_GROUP}.")
    return shape


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    x, epsilon = operator.inputs
    outer, count, groups, width = x.shape
    in_steps = epsilon.scale * (count * width / x.scale) ** 2
    fields = {
        "outer": outer,
        "count": count,
        "groups": groups,
        "width": width,
        "epsilon": round(min(max(in_steps, 1), _LARGEST_EPSILON)),
        "scale": scale_fields(1 / operator.output.scale, operator),
        "range": output_range(operator),
    }
    yield Layer("normalise", NORMALISE, inputs, output, fields)


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    deviations = x - x.mean(axis=(1, 3), keepdims=True)
    variances = np.mean(deviations**2, axis=(1, 3), keepdims=True) + operator.inputs[1].scale
    return np.asarray(deviations / np.sqrt(np.maximum(variances, np.finfo(float).tiny)))


OPERATORS = {
    NORMALISE: Definition(input_counts=(2, 2), check=_check, shape=_shape, lower=_lower, real=_real)
}
