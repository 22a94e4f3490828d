"""Calls of the C kernels, and the memory that they read and write."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from edgeecg.compiler.convolution import Convolution

# The members of a struct in csrc/nn/layers.h: integers, nested Fields, and arrays for pointers.
Fields = dict[str, Any]


@dataclass(eq=False)
class Buffer:
    size: int
    data: np.ndarray | None = None  # of a constant


class View(NamedTuple):
    buffer: Buffer
    offset: int = 0

    def at(self, offset: int) -> "View":
        return View(self.buffer, self.offset + offset)


def blank(size: int) -> View:
    return View(Buffer(size))


def constant(data: np.ndarray) -> View:
    return View(Buffer(data.size, np.ascontiguousarray(data, np.int8).ravel()))


@dataclass(eq=False)
class Layer:
    kernel: str  # edgeecg_nn_KERNEL() runs it
    label: str  # the operators that it stands for
    inputs: list[View]
    output: View
    fields: Fields = field(default_factory=dict)
    scratch: Buffer | None = None
    convolution: Convolution | None = None  # for which a kernel is chosen after fusion
    state: Buffer | None = None  # lasts from one inference to the next, and starts as zeros
    own_macs: int = 0  # of a layer that is no convolution
    # By an input's number: an output that starts so many bytes before it, or more, overwrites only
    # what the kernel has done with. The other inputs may not overlap the output.
    leads: dict[int, int] = field(default_factory=dict)
    for_helium: dict[str, np.ndarray] = field(default_factory=dict)  # in place of those fields

    @property
    def macs(self) -> int:
        return self.convolution.macs if self.convolution else self.own_macs

    @property
    def table_bytes(self) -> int:
        """Of the arrays that its struct points to."""
        return _array_bytes(self.fields)


def _array_bytes(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_array_bytes, value.values()))
    return value.nbytes if isinstance(value, np.ndarray) else 0
