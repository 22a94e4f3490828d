"""Checks that types, scales and zero points keep to the int8 scheme of TensorFlow Lite."""

from collections.abc import Container

import numpy as np

from edgeecg.compiler.graph import ModelError, Operator, Tensor, damaged

# The real values that each fused activation lets through.
ACTIVATION_LIMITS = {
    "NONE": (-np.inf, np.inf),
    "RELU": (0.0, np.inf),
    "RELU6": (0.0, 6.0),
    "RELU_N1_TO_1": (-1.0, 1.0),
}

_HOW_TO_QUANTISE = (
    "Quantise the model fully to int8: give the converter a representative_dataset, "
    "TFLITE_BUILTINS_INT8, and tf.int8 as inference_input_type and inference_output_type."
)


def check_activation(tensor: Tensor, user: Operator | None = None) -> None:
    """An int8 tensor with one scale and zero point."""
    check_int8(tensor, user)
    if len(tensor.scales) != 1 or len(tensor.zero_points) != 1:
        raise ModelError(f"{tensor} does not have one scale and one zero point. {_HOW_TO_QUANTISE}")
    if not 0 < tensor.scale < np.inf or not -128 <= tensor.zero_point <= 127:
        raise damaged(f"{tensor} has scale {tensor.scale:g} and zero point {tensor.zero_point}")


def check_int8(tensor: Tensor, user: Operator | None) -> None:
    if tensor.dtype != "int8":
        place = f" of operator {user.kind}" if user else ""
        raise ModelError(f"{tensor}{place} is {tensor.dtype}, not int8. {_HOW_TO_QUANTISE}")
    if 0 in tensor.shape:
        raise ModelError(f"{tensor} has the empty shape {list(tensor.shape)}. Remove its layer.")


def check_fused_activation(operator: Operator, allowed: Container[str]) -> None:
    activation = operator.options.get("activation", "NONE")
    if activation not in allowed:
        raise ModelError(
            f"{operator} has the fused activation {activation}. Make it a layer of its own."
        )


def check_constant_arguments(operator: Operator, operands: list[Tensor]) -> None:
    """The inputs besides the operands, such as axes, must be known before the model runs."""
    computed = set(operands)
    for tensor in operator.inputs:
        if tensor.data is None and tensor not in computed:
            raise ModelError(f"{operator} needs {tensor} constant. Convert with fixed shapes.")


def check_fixed_output(operator: Operator, steps: int, zero_point: int) -> None:
    output = operator.output
    if abs(output.scale * steps - 1) > 1e-3 or output.zero_point != zero_point:
        raise damaged(f"{operator} lacks the scale 1/{steps} and zero point {zero_point}")


def check_same_scale(operator: Operator, operands: list[Tensor]) -> None:
    output = operator.output
    for tensor in operands:
        if abs(tensor.scale / output.scale - 1) > 1e-3 or tensor.zero_point != output.zero_point:
            raise ModelError(
                f"{operator} and its input {tensor} differ in scale or zero point. "
                "Put a QUANTIZE between them, as the converter does."
            )
