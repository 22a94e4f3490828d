"""A network as tensors and operators, and the errors that refuse one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeecg.errors import EdgeEcgError

Shape = tuple[int, ...]

# Keeps every index and sum of the kernels far inside int32.
MAX_ELEMENTS = 1 << 22
MAX_PORTS = 255  # inputs, and outputs: edgeecg_model_t counts them in a byte


@dataclass(eq=False)
class Tensor:
    name: str
    dtype: str  # as the format names it, in lower case
    shape: Shape  # -1 where the file leaves a size open; never in a checked graph
    scales: np.ndarray  # float32: one, or one for each index of `channel_axis`
    zero_points: np.ndarray
    channel_axis: int = 0
    data: np.ndarray | None = None  # of a constant
    is_variable: bool = False  # it keeps its value from one inference to the next

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def scale(self) -> float:
        return float(self.scales[0])

    @property
    def zero_point(self) -> int:
        return int(self.zero_points[0])

    @property
    def constant(self) -> np.ndarray:
        if self.data is None:
            raise ModelError(f"{self} must be a constant. Convert the model with fixed shapes.")
        return self.data

    def dequantise(self, steps: ArrayLike) -> np.ndarray:
        """The real values that these int8 values stand for."""
        return (np.asarray(steps, np.float64) - self.zero_point) * self.scale

    def __str__(self) -> str:
        return f"tensor {self.name!r}"


# Stands where the file gives an operator no input, or no output.
ABSENT = Tensor("", "absent", (), np.zeros(0, np.float32), np.zeros(0, np.int64))


@dataclass(eq=False)
class Operator:
    kind: str
    inputs: list[Tensor]
    output: Tensor
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"operator {self.title}"

    @property
    def title(self) -> str:
        return self.kind if self.output is ABSENT else f"{self.kind} (output {self.output.name!r})"


@dataclass(eq=False)
class Graph:
    name: str  # for messages
    inputs: list[Tensor]
    outputs: list[Tensor]
    operators: list[Operator]  # in the order that they run
    # The file's own types: float32, uint8 or int8. A checked graph's tensors are always int8.
    input_types: tuple[str, ...] = ()
    output_types: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.input_types = self.input_types or tuple(tensor.dtype for tensor in self.inputs)
        self.output_types = self.output_types or tuple(tensor.dtype for tensor in self.outputs)

    @property
    def has_int8_ports(self) -> bool:
        return {*self.input_types, *self.output_types} == {"int8"}


def pruned(graph: Graph) -> Graph:
    """Without the operators that no output needs."""
    wanted = set(graph.outputs)
    for operator in reversed(graph.operators):
        if operator.output in wanted:
            wanted.update(operator.inputs)
    return replace(graph, operators=[op for op in graph.operators if op.output in wanted])


class ModelError(EdgeEcgError):
    """A reason to refuse a model, before the file's name is put in front."""


def damaged(cause: str) -> ModelError:
    return ModelError(f"{cause}, so the file is damaged. Copy or convert it again.")


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise EdgeEcgError(f"{name}: {error}") from error
