"""The verdict on the last minute, as a watch gives it: normal, AF, other or noisy."""

from edgeecg.constants import C
from edgeecg.reference.features import to_steps
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.rounding import down
from edgeecg.reference.stage import TICK_MS, Context

SECOND_MS = C.SECOND_FRAMES * C.FRAME_TICKS * TICK_MS


def give_verdict(context: Context, recent: Recent, sample: int) -> None:
    """VT, VF or asystole make it other, and too little ECG noisy. Else the network decides."""
    grave = any(second.grave for second in recent.seconds)
    rhythm, confidence = C.VERDICT_OTHER if grave else C.VERDICT_NOISY, 0
    of_signal = recent.describe_signal()
    is_clear = down(of_signal["unusable_time"], 7) <= C.VERDICT_MOST_UNUSABLE_Q8 / 256
    if not grave and is_clear and len(recent.beats) >= C.VERDICT_LEAST_BEATS:
        features = {**recent.describe(C.RECENT_BEATS), **of_signal}
        output = context.infer("verdict", down(to_steps("verdict", features)))
        rhythm = rhythm if output[rhythm] == output.max() else int(output.argmax())
        confidence = min(output.max() + 128, 255)
    context.emit(
        sample,
        C.EVENT_VERDICT,
        rhythm=rhythm,
        confidence=confidence,
        verdict_beats=len(recent.beats),
        verdict_seconds=len(recent.seconds) * SECOND_MS // 1000,
    )
