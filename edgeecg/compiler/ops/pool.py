"""The maximum or the average of each window."""

from collections.abc import Callable

import numpy as np

from edgeecg.compiler.arithmetic import output_range
from edgeecg.compiler.graph import Operator
from edgeecg.compiler.layers import Fields, Layer, View
from edgeecg.compiler.ops.definition import (
    FUSED_ACTIVATION,
    ONE_RESCALING,
    Definition,
    Layers,
    Options,
)
from edgeecg.compiler.windows import (
    WINDOW_OPTIONS,
    Axis,
    window_calls,
    window_values,
    windowed_shape,
)


def pool_fields(operator: Operator, rows: Axis, columns: Axis, channels: int) -> Fields:
    """An edgeecg_nn_pool_t."""
    return {
        "rows": rows._asdict(),
        "columns": columns._asdict(),
        "channels": channels,
        "average": int(operator.kind == "AVERAGE_POOL_2D"),
        "range": output_range(operator),
    }


def _lower(operator: Operator, inputs: list[View], output: View) -> Layers:
    for rows, columns, read_at, write_at in window_calls(operator):
        fields = pool_fields(operator, rows, columns, operator.output.shape[3])
        yield Layer("pool", operator.kind, [inputs[0].at(read_at)], output.at(write_at), fields)


def _pool(real: Callable[[Operator, np.ndarray], np.ndarray]) -> Definition:
    size = {"height": "FilterHeight", "width": "FilterWidth"}
    return Definition(
        options=Options("Pool2DOptions", WINDOW_OPTIONS | FUSED_ACTIVATION | size),
        shape=lambda op: windowed_shape(op, op.inputs[0].shape[3]),
        lower=_lower,
        real=real,
        rounding_steps=ONE_RESCALING,
    )


OPERATORS = {
    "AVERAGE_POOL_2D": _pool(lambda op, x: np.nanmean(window_values(op, x, np.nan), axis=(3, 4))),
    "MAX_POOL_2D": _pool(lambda op, x: window_values(op, x, -np.inf).max(axis=(3, 4))),
}
POOLS = tuple(OPERATORS)
