"""The vector of an exported library's self-test, and the checksum that the host gets from it."""

import math
import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core._native import ffi, lib
from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import Pipeline, join_events, rate_millihz
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.core.totals import SPANS
from edgeecg.io.synthetic import synthesize
from edgeecg.stage_table import NETWORKS
from edgeecg.target import selftest_tour
from edgeecg.target.library import network_tables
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
    results = [recipe.host_events(counts).tobytes(), *_tour_results(recipe), *outputs]
    alone = _take_tour(Pipeline(selftest_tour.OTHER_RATE_HZ))

    def checksum(helium: bool) -> int:
        tables = network_tables(recipe.contents, recipe.optimize, helium).values()
        return zlib.crc32(b"".join([*results, *(table.tobytes() for table in tables), alone]))

    return {
        "tour": selftest_tour,
        "vector_hz": vector_hz,
        "vector_uv": vector_uv.tolist(),
        "test_samples": len(counts),
        "members": [NETWORKS[slot].field for slot in dict.fromkeys(["confirm", *slots])],
        "most_inputs": max((len(model.graph.inputs) for model in models), default=1),
        "largest_output_bytes": max(map(len, outputs), default=1),
        "checksum": checksum(helium=False),
        "helium_checksum": checksum(helium=True),
    }


def _tour_results(recipe: Recipe) -> list[bytes]:
    """In microvolts, and without a user's own network, which may take long."""
    models = {slot: bundle for slot, bundle in recipe.bundles.items() if not bundle.own}
    contents = replace(recipe.contents, models=models, nanovolts_per_count=1000)
    recorder = RecorderSettings(page=C.SMALLEST_PAGE_BYTES)
    pipeline = contents.pipeline(selftest_tour.RATE_HZ, (), recorder, period_minutes=1)
    events = _take_tour(pipeline)
    pages = np.frombuffer(pipeline.take_pages(), np.uint8).reshape(-1, recorder.page_bytes)
    of_pages = zlib.crc32(pages[:, -C.PAGE_CHECKSUM_BYTES :].tobytes()).to_bytes(4, "little")
    return [
        events,
        _enrol_and_match(pipeline) if "embed" in models else b"",
        *(pipeline.totals(span) or b"" for span in SPANS.values()),
        of_pages if "recorder" in contents.stages else b"",
    ]


def _take_tour(pipeline: Pipeline) -> bytes:
    counts = selftest_tour.tour_counts(selftest_tour.LEGS + selftest_tour.ENCORE)
    return join_events([pipeline.push(counts), pipeline.flush()]).tobytes()


def _enrol_and_match(pipeline: Pipeline) -> bytes:
    embedding, recordings = ffi.new("int16_t[]", C.EMBEDDING_SIZE), ffi.new("uint16_t *")
    for _ in range(2):
        lib.host_enroll(pipeline.state, embedding, recordings)
    thresholds = ffi.new("int16_t[]", C.GALLERY_THRESHOLDS)
    gallery = ffi.gc(lib.host_new_gallery(embedding, 1, thresholds), lib.host_free_gallery)
    identity = ffi.new("int32_t[]", 4)
    lib.host_match(pipeline.state, gallery, identity)
    return bytes(ffi.buffer(embedding)) + bytes(ffi.buffer(identity))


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
