"""One operator of an ONNX file, as the families see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx.reference import ReferenceEvaluator

from edgeecg.compiler.graph import ModelError, Tensor
from edgeecg.quantiser.builder import Builder, reals

Value = Tensor | np.ndarray | None  # computed, constant, or an input that is left out


@dataclass
class Node:
    """A family refuses one with a ModelError, whose words follow "with"."""

    proto: onnx.NodeProto
    inputs: list[Value]
    opset: int
    builder: Builder
    weight_scales: np.ndarray | None  # of its second input, if the file holds that in int8
    needed: list[bool]  # whether anything reads each output

    def option(self, name: str, default: Any = None) -> Any:
        for attribute in self.proto.attribute:
            if attribute.name == name:
                value = onnx.helper.get_attribute_value(attribute)
                return value.decode() if isinstance(value, bytes) else value
        return default

    @property
    def x(self) -> Tensor:
        return self.tensor(0)

    def tensor(self, at: int) -> Tensor:
        value = self.inputs[at]
        return value if isinstance(value, Tensor) else reals(self.constant(at))

    def constant(self, at: int, default: Any = None) -> np.ndarray:
        value = self.inputs[at] if at < len(self.inputs) else None
        if isinstance(value, Tensor):
            raise ModelError(f"an input {at + 1} that depends on the signal")
        if value is None and default is None:
            raise ModelError(f"no input {at + 1}")
        return np.asarray(default if value is None else value)

    def evaluate(self, first: np.ndarray | None = None) -> list[np.ndarray]:
        """By ONNX's own definition, on zeros for what is computed, or on `first` and constants."""
        arrays = [np.zeros(x.shape, "f") if isinstance(x, Tensor) else x for x in self.inputs]
        if first is not None:
            for at in range(1, len(arrays)):
                self.constant(at, 0)
            arrays[0] = first
        given = {name: x for name, x in zip(self.proto.input, arrays, strict=True) if name}
        with np.errstate(all="ignore"):
            results = ReferenceEvaluator(self.proto, opsets={"": self.opset}).run(None, given)
        return [np.asarray(result) for result in results]


Lowering = Callable[[Node], Value | Sequence[Value]]
