"""A user's own network as the C core takes it."""

from typing import Any

import numpy as np

from edgeecg.core._native import ffi, lib
from edgeecg.models.band import ONE_Q24, design_band
from edgeecg.models.own import MEANINGS, Own
from edgeecg.models.window import RR_KINDS, SCALINGS

_ONE_Q16 = 1 << 16
_LARGEST_SCALE_Q16 = 1 << 22


def own_fields(own: Own) -> dict[str, Any]:
    """The numbers of an edgeecg_own_network_t, in the order of its fields."""
    window = own.window
    kinds = [RR_KINDS[name] for name in window.rr]
    band = design_band(window.band, window.fs) if window.band else ([0] * 3, [0] * 3, 0, 0)
    return {
        "rate_millihz": window.rate_millihz,
        "length": window.length,
        "hop": window.hop,
        "before": window.before or 0,
        "input_steps_q16": round(_ONE_Q16 / own.input_scale),
        "output_scale_q16": min(round(_ONE_Q16 * own.output_scale), _LARGEST_SCALE_Q16),
        "input_zero_point": own.input_zero_point,
        "window_input": own.window_input,
        "scaling": SCALINGS[window.scale],
        "meaning": MEANINGS[own.meaning],
        "rr_count": len(kinds),
        "rr": kinds + [0] * (len(RR_KINDS) - len(kinds)),
        "rr_zero_point": own.rr_zero_point,
        "rr_steps_q16": round(_ONE_Q16 / own.rr_scale),
        "band": [np.multiply(part, ONE_Q24).astype(int).tolist() for part in band],
    }


class OwnNetwork:
    """An edgeecg_own_network_t, at `handle`. `model` is an Int8Model or a BlankModel."""

    def __init__(self, own: Own, model: Any) -> None:
        # The C keeps pointers into these.
        self._model = model
        self._other = ffi.new("int8_t[]", [own.other_step] * own.other_size)
        self._labels = ffi.new("uint8_t[]", own.beat_labels)
        pointers = {
            "model": model.handle,
            "other_input": self._other if own.other_size else ffi.NULL,
            "beat_labels": self._labels if own.labels_beats else ffi.NULL,
        }
        self.handle = ffi.new("edgeecg_own_network_t *", own_fields(own) | pointers)

    def bring(self, beat_network: "OwnNetwork") -> None:
        """Have a network for beats run beside this sliding one."""
        self._beat_network = beat_network
        self.handle.beat_network = beat_network.handle

    @property
    def arena_bytes(self) -> int:
        return int(lib.edgeecg_own_arena_bytes(self.handle))

    # What edgeecg_t must have room for.
    @property
    def kept_samples(self) -> int:
        return int(lib.edgeecg_own_samples(self.handle))

    @property
    def waiting_beats(self) -> int:
        return int(lib.edgeecg_own_beats(self.handle))
