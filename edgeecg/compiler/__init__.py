"""Compiles int8 .tflite networks to standalone C."""

from edgeecg.compiler.generate import compile_model, compile_models

__all__ = ["compile_model", "compile_models"]
