"""From a checked graph to calls of the C kernels: lowering, fusion, the memory plan, running."""

from edgeecg.core.int8.model import Int8Model

__all__ = ["Int8Model"]
