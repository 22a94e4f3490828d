"""Chooses a tuned kernel for a convolution, and orders its weights for that kernel."""

from edgeecg.core.int8.convolution import Convolution
from edgeecg.core.int8.layers import Layer

TUNED_KERNELS: tuple[str, ...] = ()


def tuned_layers(layer: Layer, convolution: Convolution) -> list[Layer]:
    return []
