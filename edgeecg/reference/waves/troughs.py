"""The detector gives the lowest point on each side of R. This says whether it is a Q or an S."""

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.detect.locate import QS_SEARCH
from edgeecg.reference.stage import Beat, History, Qrs


def keep_troughs(history: History, qrs: Qrs, beat: Beat) -> None:
    """Makes Q and S absent unless they are waves, within the QRS limits where there are any."""
    around = history.window(qrs.tick, -QS_SEARCH, QS_SEARCH + 1)
    onset, offset = beat.waves[C.WAVE_QRS_ONSET], beat.waves[C.WAVE_QRS_OFFSET]

    def is_trough(at: int) -> bool:
        """The signal comes back from a wave."""
        beyond = around[QS_SEARCH + at :: -1 if at < 0 else 1]
        depth = around[QS_SEARCH] - beyond[0]
        rise = np.copysign(1, depth) * (beyond - beyond[0])
        return bool(at and rise.max() > abs(depth) / 2**C.TROUGH_RISE_LOG2)

    if not is_trough(qrs.q_ticks) or (onset is not None and (beat.q or 0) < onset):
        beat.q = None
    if not is_trough(qrs.s_ticks) or (offset is not None and (beat.s or 0) > offset):
        beat.s = None
