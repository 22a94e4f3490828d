"""Jeon et al. 2018: N or V from the RR interval, the QS interval and the QR and RS amplitudes."""

from edgeecg.constants import C
from edgeecg.reference.rounding import nearest
from edgeecg.reference.stage import Beat, Context, Qrs, log2_q8, ticks


def classify_pvc(context: Context, qrs: Qrs, beat: Beat) -> None:
    if qrs.quality == C.QUALITY_UNUSABLE:
        return
    usual_rr, heights = ticks(C.PVC_RR_ORIGIN_MS), (qrs.qr_uv, qrs.rs_uv)
    features = [
        _octaves(qrs.rr_ticks or usual_rr, usual_rr, C.PVC_RR_PER_OCTAVE),
        (qrs.s_ticks - qrs.q_ticks - ticks(C.PVC_QS_ORIGIN_MS)) * C.PVC_QS_PER_TICK,
        *(_octaves(uv, C.PVC_HEIGHT_ORIGIN_UV, C.PVC_HEIGHT_PER_OCTAVE) for uv in heights),
    ]
    (normal,) = context.infer("pvc", features)
    beat.label = C.LABEL_N if normal > 0 else C.LABEL_V
    beat.confidence = min(128 + abs(normal), 255)


def _octaves(value: float, origin: float, steps: int) -> float:
    return float(nearest(steps * (log2_q8(value) - log2_q8(origin)) / 256))
