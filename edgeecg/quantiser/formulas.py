"""Makes one table of a formula in one tensor, such as a GELU that an exporter has spelt out."""

from dataclasses import replace
from functools import partial

import numpy as np

from edgeecg.compiler.graph import Operator, Tensor
from edgeecg.compiler.ops.table import TABLE
from edgeecg.quantiser.kinds import POINTWISE
from edgeecg.quantiser.running import activated, pointwise

# A short formula of the format's own operators stays, so that other interpreters can run it.
_MOST_STANDARD_STEPS = 3


class Formulas:
    def __init__(self) -> None:
        self._known: dict[Tensor, tuple[Tensor, list[Operator]]] = {}  # the variable, and the steps

    def join(self, operator: Operator) -> None:
        """Give it each operator in order. One that ends a formula becomes its table."""
        if operator.kind not in POINTWISE or operator.kind == "QUANTIZE":
            return
        parts = [self._known.get(x, (x, [])) for x in operator.inputs if x.data is None]
        variable = parts[0][0]
        constants = (x for x in operator.inputs if x.data is not None)
        if any(x.size > 1 for x in constants) or any(x is not variable for x, _ in parts):
            return
        if variable.shape != operator.output.shape:
            return
        steps = [*dict.fromkeys(step for _, each in parts for step in each), replace(operator)]
        self._known[operator.output] = variable, steps
        if len(steps) > _MOST_STANDARD_STEPS or any(step.kind == TABLE for step in steps):
            operator.kind, operator.inputs = TABLE, [variable]
            operator.options = {"function": partial(_evaluate, variable, steps)}


def _evaluate(variable: Tensor, steps: list[Operator], x: np.ndarray) -> np.ndarray:
    values = {variable: x}
    for step in steps:
        arrays = (values[t] if t.data is None else t.data.reshape(()) for t in step.inputs)
        values[step.output] = activated(step, pointwise(step, *arrays).astype(float))
    return values[steps[-1].output]
