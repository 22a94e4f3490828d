"""A convolution in integers: what convolutions and dense layers lower to, and tuning takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from edgeecg.compiler.arithmetic import INT32_MAX, output_range, rescale, split_scale
from edgeecg.compiler.graph import Operator
from edgeecg.compiler.windows import Axis

# edgeecg_nn_filter_t
FILTER = np.dtype([("bias", "i4"), ("scale", [("multiplier", "i4"), ("shift", "i4")])])


@dataclass(frozen=True, eq=False)
class Convolution:
    rows: Axis
    columns: Axis
    weights: np.ndarray  # [filter, row, column, channel of its group]
    groups: int
    biases: np.ndarray
    multipliers: np.ndarray
    shifts: np.ndarray
    input_zero_point: int
    range: dict[str, int]
    pool: tuple[int, int] = (1, 1)

    @classmethod
    def of(cls, operator: Operator, rows: Axis, columns: Axis) -> "Convolution":
        source, stored, *bias = operator.inputs
        weights, groups = filters_of(operator)
        count = len(weights)
        real = source.scale * stored.scales.astype(np.float64) / operator.output.scale
        return cls(
            rows,
            columns,
            weights.reshape(count, rows.taps, columns.taps, -1),
            groups,
            bias[0].constant.ravel().astype(np.int64) if bias else np.zeros(count, np.int64),
            *split_scale(np.broadcast_to(real, count), operator),
            source.zero_point,
            output_range(operator),
        )

    @property
    def filter_count(self) -> int:
        return len(self.weights)

    @property
    def channels(self) -> int:
        return int(self.weights.shape[3]) * self.groups

    @property
    def output_shape(self) -> tuple[int, int, int]:
        rows, columns = self.rows.positions // self.pool[0], self.columns.positions // self.pool[1]
        return rows, columns, self.filter_count

    @property
    def is_pointwise(self) -> bool:
        """Whether each pixel of the input gives one of the output."""
        axes = (self.rows, self.columns)
        return self.pool == (1, 1) and all(axis == Axis(axis.size, axis.size) for axis in axes)

    @property
    def macs(self) -> int:
        return self.rows.positions * self.columns.positions * self.weights.size

    @cached_property
    def sum_limits(self) -> np.ndarray:
        """[lowest or highest, filter]: what a sum with its bias can reach."""
        weights = self.weights.reshape(self.filter_count, -1)
        up = np.maximum(weights, 0).sum(axis=1, dtype=np.int64)
        down = np.minimum(weights, 0).sum(axis=1, dtype=np.int64)
        ends = np.array([[-128], [127]]) - self.input_zero_point
        return np.asarray(self.biases + ends * up + ends[::-1] * down)

    @cached_property
    def may_wrap(self) -> np.ndarray:
        """For each filter, whether some input could overflow int32 on the way to the output."""
        largest = np.abs(self.sum_limits).max(axis=0)
        without_bias = np.abs(self.sum_limits - self.biases).max(axis=0)
        room = (INT32_MAX - 128) >> np.maximum(self.shifts, 0)
        return np.asarray(np.maximum(largest, without_bias) > room)

    def without_dead_filters(self) -> "Convolution":
        """The same function, with tame numbers for the filters whose output never changes.

        The converter gives those extreme scales and biases, which the tuned kernels cannot take.
        """
        low, high = (self.range[end] - self.range["zero_point"] for end in ("low", "high"))
        lowest, highest = rescale(self.sum_limits, self.multipliers, self.shifts).clip(low, high)
        dead = (lowest == highest) & ~self.may_wrap
        if not dead.any():
            return self
        return replace(
            self,
            weights=np.where(dead[:, None, None, None], 0, self.weights),
            biases=np.where(dead, 8 * lowest, self.biases),
            multipliers=np.where(dead, 1 << 30, self.multipliers),
            shifts=np.where(dead, -2, self.shifts),
        )

    def filters(self, biases: np.ndarray) -> np.ndarray:
        table = np.column_stack([biases, self.multipliers, self.shifts]).astype(np.int32)
        return table.view(FILTER).ravel()

    def group_fields(self) -> dict[str, int]:
        return {
            "group_filters": self.filter_count // self.groups,
            "group_channels": self.channels // self.groups,
        }

    def plain_kernel(self) -> tuple[str, dict[str, Any]]:
        """The name of the plain kernel that runs this, and the members of its struct."""
        arithmetic = {
            "input_zero_point": self.input_zero_point,
            "range": self.range,
            "weights": self.weights.reshape(self.filter_count, -1),
            "filters": self.filters(self.biases),
        }
        if self.is_pointwise and self.groups == 1:
            rows = self.rows.size * self.columns.size
            shape = {"rows": rows, "depth": self.channels, "units": self.filter_count}
            return "dense", shape | arithmetic
        return "conv", {
            "rows": self.rows._asdict(),
            "columns": self.columns._asdict(),
            "pool_rows": self.pool[0],
            "pool_columns": self.pool[1],
            "channels": self.channels,
            **self.group_fields(),
            **arithmetic,
        }


def filters_of(operator: Operator) -> tuple[np.ndarray, int]:
    """The weights as [filter, row, column, channel], and the number of groups.

    Each group of filters sees its own share of the input's channels.
    """
    weights = operator.inputs[1].constant
    if operator.kind == "FULLY_CONNECTED":
        units, depth = weights.shape
        return weights.reshape(units, 1, 1, depth), 1
    if operator.kind == "DEPTHWISE_CONV_2D":
        weights = weights.squeeze(0).transpose(2, 0, 1)[..., np.newaxis]
    groups, rest = divmod(operator.inputs[0].shape[3], weights.shape[3])
    if rest or len(weights) % groups:
        raise ValueError("the channels do not divide into groups")
    return weights, groups
