"""EDGEECG_TABLE: any function of one element. Its second input has the 256 results."""

import numpy as np

from edgeecg.compiler.graph import Operator, damaged
from edgeecg.compiler.ops.definition import OURS
from edgeecg.compiler.ops.elementwise import tabulated

TABLE = f"{OURS}TABLE"
EVERY_STEP = np.arange(-128, 128)


def _check(operator: Operator) -> None:
    results = operator.inputs[1]
    if results.dtype != "int8" or results.constant.shape != EVERY_STEP.shape:
        raise damaged(f"{operator} lacks its 256 results")


def _steps(operator: Operator, centred: np.ndarray) -> np.ndarray:
    return operator.inputs[1].constant.astype(np.int64) - operator.output.zero_point


def _real(operator: Operator, x: np.ndarray) -> np.ndarray:
    source, results = operator.inputs
    return np.interp(x, source.dequantise(EVERY_STEP), operator.output.dequantise(results.constant))


OPERATORS = {TABLE: tabulated(_steps, _real, input_counts=(2, 2), check=_check)}
