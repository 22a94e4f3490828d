"""The C core as it is: integer samples in, events and stage outputs out."""

import threading
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeecg import stage_table
from edgeecg.constants import C
from edgeecg.core._native import ffi, lib
from edgeecg.core.beats import EVENT
from edgeecg.core.int8_model import Int8Model
from edgeecg.core.own_network import OwnNetwork
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.core.totals import TOTALS
from edgeecg.errors import EdgeEcgError
from edgeecg.models import Bundle, load_bundle
from edgeecg.models.embeddings import with_embedding_of
from edgeecg.models.profiles import needs_every_beat
from edgeecg.stage_table import NETWORKS, STAGE_OF_SLOT, has_part, mask_of, stages_started_by
from edgeecg.thresholds import USUAL, Thresholds

MISSING = np.iinfo(np.int32).min
MICROVOLT_GAIN = 1000.0
NANOVOLTS_PER_MV = 1_000_000
GAINS = NANOVOLTS_PER_MV / C.MAX_NANOVOLTS_PER_COUNT, NANOVOLTS_PER_MV / C.MIN_NANOVOLTS_PER_COUNT
RHYTHM_SLOTS = tuple(slot for slot in NETWORKS if has_part([STAGE_OF_SLOT[slot]], "rhythms"))
SLOTS = (*NETWORKS, "own", "own_beat")
TAPS = C.family("TAP_")
_loaded_models: dict[str, Any] = {}


class BlankModel:
    """Fills a slot before a model exists, so that the core cuts that stage's training inputs."""

    arena_bytes = 0

    def __init__(self, input_count: int, input_bytes: int, output_bytes: int) -> None:
        model = lib.host_blank_model(input_count, input_bytes, output_bytes)
        self.handle = ffi.gc(model, lib.host_free_model)


class Pipeline:
    """One edgeecg_t. `models` maps a slot to a Bundle, an Int8Model or a BlankModel.

    The slots "own" and "own_beat" take a Bundle or an OwnNetwork. `stages` are by default those
    that the models start.
    """

    def __init__(
        self,
        fs: float,
        models: Mapping[str, Any] | None = None,
        taps: Iterable[str] = (),
        nanovolts_per_count: int = 1000,
        gallery: Any = None,
        every_beat: bool = False,
        stages: Iterable[str] | None = None,
        thresholds: Thresholds = USUAL,
        period_minutes: int = 0,
        recorder: RecorderSettings | None = None,
    ) -> None:
        models = with_embedding_of(gallery, models or {})
        # The C keeps pointers into these.
        self._models = runnables(models)
        self._gallery = gallery
        arena_bytes = max((model.arena_bytes for model in self._models.values()), default=0)
        self._arena = ffi.new("uint32_t[]", arena_bytes // 4 + 1)

        self._lock = threading.Lock()
        self._host = ffi.gc(lib.host_new(), lib.host_free)
        for slot in self._models.keys() & NETWORKS:
            lib.host_set_network(self._host, slot.encode(), self._models[slot].handle)
        for name in taps:
            lib.host_keep_tap(self._host, TAPS[name])
        lib.host_set_limits(self._host, *thresholds.fields.values(), period_minutes)
        if recorder:
            lib.host_set_store(
                self._host,
                recorder.page_bytes,
                recorder.keeps_events,
                not recorder.findings,
                int(recorder.tolerance_uv),
                recorder.step_counts,
                recorder.counts_per_volt,
            )
        status = lib.host_start(
            self._host,
            rate_millihz(fs),
            check_gain(nanovolts_per_count),
            mask_of(stages_started_by(models) if stages is None else stages),
            self._models["own"].handle if "own" in models else ffi.NULL,
            self._arena,
            arena_bytes,
            gallery.handle if gallery is not None else ffi.NULL,
            bool(every_beat) or needs_every_beat(models),
        )
        if status != C.OK:
            names = ", ".join(str(getattr(model, "path", slot)) for slot, model in models.items())
            raise EdgeEcgError(
                f"a model does not have the inputs and outputs of its stage (among: {names}). "
                "Train it with this version of edgeecg."
            )

    @property
    def state(self) -> Any:
        """A pointer to the edgeecg_t."""
        return lib.host_state(self._host)

    def push(self, counts: ArrayLike) -> NDArray[np.void]:
        """The events that these samples reveal. Runs of MISSING are gaps."""
        samples = np.ascontiguousarray(counts, dtype=np.int32)
        return self._call(lib.host_push, ffi.from_buffer("int32_t[]", samples), samples.size)

    def push_mv(self, signal_mv: ArrayLike, gain: float = MICROVOLT_GAIN) -> NDArray[np.void]:
        """As `push(to_counts(signal_mv, gain))`, without the copy."""
        signal = as_signal(signal_mv)
        return self._call(
            lib.host_push_millivolts, ffi.from_buffer("double[]", signal), gain, len(signal)
        )

    def flush(self) -> NDArray[np.void]:
        return self._call(lib.host_flush)

    def verdict(self) -> np.void | None:
        """A VERDICT event on the last minute, or None without that stage."""
        event = np.zeros(EVENT.itemsize, np.uint8)
        with self._lock:
            status = lib.host_verdict(self._host, ffi.from_buffer(event))
        return event.view(EVENT)[0] if status == C.OK else None

    def totals(self, span: int) -> bytes | None:
        """An edgeecg_totals_t, or None without that stage."""
        raw = bytearray(TOTALS.itemsize)
        with self._lock:
            status = lib.host_totals(self._host, span, ffi.from_buffer(raw))
        return bytes(raw) if status == C.OK else None

    def record_button(self, number: int = 0) -> None:
        with self._lock:
            lib.host_record_button(self._host, number)

    def record_time(self, unix_ms: int) -> None:
        with self._lock:
            lib.host_record_time(self._host, unix_ms)

    def take_pages(self) -> bytes:
        """Those that the recorder has added to its log since the last call."""
        with self._lock:
            buffer = lib.host_pages(self._host)
            pages, buffer.bytes = _contents(buffer), 0
        return bytes(pages)

    def save(self) -> bytes:
        saved = bytearray(lib.host_saved_bytes())
        with self._lock:
            lib.host_save(self._host, ffi.from_buffer(saved))
        return bytes(saved)

    def restore(self, saved: bytes) -> bool:
        """False when the core refuses the state, and has started afresh."""
        with self._lock:
            return bool(lib.host_restore(self._host, saved, len(saved)) == C.OK)

    def tap(self, name: str) -> NDArray[Any]:
        """All of a stage's output so far: a signal, or a table with a row for each record."""
        with self._lock:
            raw = _contents(lib.host_tap(self._host, TAPS[name]))
            return decode_tap(name, raw, lib.host_tap_row_bytes(self._host, TAPS[name]))

    def _call(self, function: Callable[..., int], *arguments: Any) -> NDArray[np.void]:
        with self._lock:
            if not function(self._host, *arguments):
                raise MemoryError("no room for the core's events")
            buffer = lib.host_events(self._host)
            events = np.frombuffer(_contents(buffer), EVENT)
            buffer.bytes = 0
        return events


def run(
    signal_mv: ArrayLike,
    fs: float,
    models: Mapping[str, Any] | None = None,
    taps: Iterable[str] = (),
    every_beat: bool = False,
) -> tuple[NDArray[np.void], dict[str, NDArray[Any]]]:
    """The events of a whole recording, and the outputs of the stages named in `taps`."""
    taps = tuple(taps)
    pipeline = Pipeline(fs, models, taps, every_beat=every_beat)
    events = join_events([pipeline.push_mv(signal_mv), pipeline.flush()])
    return events, {name: pipeline.tap(name) for name in taps}


def join_events(parts: Iterable[NDArray[np.void]]) -> NDArray[np.void]:
    """Concatenate byte for byte: NumPy's own would pull the union's fields apart."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), EVENT)


def decode_tap(name: str, raw: bytes | bytearray, row_bytes: int) -> NDArray[Any]:
    tap = stage_table.TAPS[name]
    values = np.frombuffer(raw, tap.dtype)
    return values.reshape(-1, row_bytes // values.itemsize or 1) if tap.in_rows else values


def to_counts(signal_mv: ArrayLike, gain: float = MICROVOLT_GAIN) -> NDArray[np.int32]:
    """Counts, of which a millivolt has `gain`, and MISSING where the signal is not finite."""
    signal = as_signal(signal_mv)
    counts = np.empty(len(signal), np.int32)
    lib.host_to_counts(
        ffi.from_buffer("double[]", signal), gain, ffi.from_buffer("int32_t[]", counts), len(signal)
    )
    return counts


def as_signal(signal_mv: ArrayLike) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(signal_mv):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(signal_mv):
            signal_mv = np.ma.filled(np.ma.asarray(signal_mv, np.float64), np.nan)
        signal = np.ascontiguousarray(signal_mv, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise EdgeEcgError(f"the signal must be real numbers in millivolts: {error}.") from error
    if sum(length > 1 for length in signal.shape) > 1:
        raise EdgeEcgError(
            f"the signal has shape {signal.shape}, and must be one lead, such as signal[:, 0]."
        )
    return signal.reshape(-1)


def rate_millihz(fs: float) -> int:
    """The core's form of a sample rate, which must be one that it supports."""
    low, high = C.MIN_RATE_HZ, C.MAX_RATE_HZ
    if not isinstance(fs, Real):
        raise EdgeEcgError(f"the sample rate must be a number of hertz, not {fs!r}.")
    if not low - 0.0005 < fs < high + 0.0005:
        raise EdgeEcgError(
            f"a sample rate of {float(fs):g} Hz is not supported. It must be {low} to {high} Hz."
        )
    return round(float(fs) * 1000)


def nanovolts_of(gain: float) -> int:
    """The core's form of a gain in counts per millivolt, which must be one that it supports."""
    low, high = GAINS
    if not isinstance(gain, Real):
        raise EdgeEcgError(f"the gain must be a number of counts per millivolt, not {gain!r}.")
    if not low <= float(gain) <= high:
        raise EdgeEcgError(
            f"a gain of {float(gain):g} counts per millivolt is not supported. "
            f"It must be {low:g} to {high:g}: 1000 for samples in microvolts."
        )
    return round(NANOVOLTS_PER_MV / float(gain))


def check_gain(nanovolts_per_count: int) -> int:
    low, high = C.MIN_NANOVOLTS_PER_COUNT, C.MAX_NANOVOLTS_PER_COUNT
    if not low <= nanovolts_per_count <= high:
        raise EdgeEcgError(
            f"a gain of {nanovolts_per_count} nV a count is not supported. "
            f"It must be {low} to {high}."
        )
    return nanovolts_per_count


def runnables(models: Mapping[str, Any]) -> dict[str, Any]:
    networks = {slot: runnable(models[slot]) for slot in SLOTS if slot in models}
    if "own_beat" in networks:
        networks["own"].bring(networks["own_beat"])
    return networks


def runnable(model: Any) -> Any:
    """A bundle's network as the core takes it. Anything else is that already."""
    if not isinstance(model, Bundle):
        return model
    bundle = load_bundle(model)
    if bundle.sha256 not in _loaded_models:
        _loaded_models[bundle.sha256] = Int8Model(bundle.tflite)
    network = _loaded_models[bundle.sha256]
    return OwnNetwork(bundle.own, network) if bundle.own else network


def _contents(buffer: Any) -> bytearray:
    return bytearray(ffi.buffer(buffer.data, buffer.bytes)) if buffer.bytes else bytearray()
