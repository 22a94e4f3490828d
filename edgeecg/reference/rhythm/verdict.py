"""The verdict on the last minute, as a watch gives it: normal, AF, other or noisy."""

from edgeecg.constants import C
from edgeecg.reference.features import to_steps
from edgeecg.reference.rhythm.recent import Recent
from edgeecg.reference.stage import TICK_MS, Context, Event, Inference

SECOND_MS = C.SECOND_FRAMES * C.FRAME_TICKS * TICK_MS


def give_verdict(context: Context, recent: Recent, sample: int) -> Event:
    """VT, VF or asystole make it other, and too few beats noisy. Else the network decides."""
    grave = any(second.grave for second in recent.seconds)
    values: dict[str, float] = {
        "rhythm": C.VERDICT_OTHER if grave else C.VERDICT_NOISY,
        "confidence": 0,
        "verdict_beats": len(recent.beats),
        "verdict_seconds": len(recent.seconds) * SECOND_MS // 1000,
    }
    if grave or len(recent.beats) < C.VERDICT_LEAST_BEATS:
        return Event(sample, C.EVENT_VERDICT, values)
    features = {**recent.describe(C.RECENT_BEATS), **recent.describe_signal()}
    output = context.infer("verdict", to_steps("verdict", features))
    behind = (output.max() - output).tolist()
    context.inferences["verdict"].append(Inference(sample))
    values.update(rhythm=int(output.argmax()), confidence=min(output.max() + 128, 255))
    return Event(sample, C.EVENT_VERDICT, values, {"rhythm": behind})
