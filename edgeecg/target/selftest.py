"""The vector of an exported library's self-test, and the checksum that the host gets from it."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import rate_millihz
from edgeecg.io.synthetic import synthesize
from edgeecg.stage_table import NETWORKS
from edgeecg.target.recipe import Recipe

VECTOR_HZ = 125
VECTOR_SECONDS = 12
_RHYTHM = "NNNNNNNVNNNSNN"


def self_test_fields(recipe: Recipe) -> dict[str, object]:
    """What templates/export/src/edgeecg_self_test.* need. They mirror the steps here."""
    seconds, vector_hz = _length_and_rate(recipe)
    signal_mv = synthesize(seconds, vector_hz, rhythm=_RHYTHM, noise_mv=0.01).signal
    vector_uv = np.rint(signal_mv * 1000).astype("<i2")
    counts = _at_rate_and_gain(vector_uv, vector_hz, recipe)
    slots = [slot for slot in NETWORKS if slot in recipe.bundles]
    models = [Int8Model(recipe.bundles[slot].tflite) for slot in slots]
    outputs = [_infer(model, vector_uv.tobytes()) for model in models]
    return {
        "vector_hz": vector_hz,
        "vector_uv": vector_uv.tolist(),
        "test_samples": len(counts),
        "members": [NETWORKS[slot].field for slot in dict.fromkeys(["confirm", *slots])],
        "most_inputs": max((len(model.graph.inputs) for model in models), default=1),
        "largest_output_bytes": max(map(len, outputs), default=1),
        "checksum": zlib.crc32(b"".join([recipe.host_events(counts).tobytes(), *outputs])),
    }


def _length_and_rate(recipe: Recipe) -> tuple[int, int]:
    """A user's own network is tested by its events, so the vector must fill its window.

    A longer vector has half the rate, which keeps the products of the C's indices below 2^32.
    """
    own = recipe.bundles["own"].own if "own" in recipe.bundles else None
    seconds = math.ceil(own.window.seconds) + 1 if own and not own.window.per_beat else 0
    return (seconds, VECTOR_HZ // 2) if seconds > VECTOR_SECONDS else (VECTOR_SECONDS, VECTOR_HZ)


def _at_rate_and_gain(
    vector_uv: NDArray[np.int16], vector_hz: int, recipe: Recipe
) -> NDArray[np.int32]:
    rate = rate_millihz(recipe.fs)
    held = vector_uv[
        np.arange(len(vector_uv) // vector_hz * rate // 1000) * vector_hz * 1000 // rate
    ]
    return np.trunc(held * 1000.0 / recipe.nanovolts_per_count).astype(np.int32)


def _infer(model: Int8Model, pattern: bytes) -> bytes:
    """The output when every input starts with `pattern`, which is longer than any stage's."""
    values = np.frombuffer(pattern, np.int8)
    inputs = [values[: tensor.size].reshape(tensor.shape) for tensor in model.graph.inputs]
    return np.asarray(model.run_int8(*inputs)).tobytes()
