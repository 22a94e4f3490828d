"""Finds R, Q and S in the conditioned signal, near a peak of the energy."""

from dataclasses import dataclass

from edgeecg.constants import C
from edgeecg.reference.rounding import nearest
from edgeecg.reference.stage import History, ticks

R_SEARCH = ticks(C.R_SEARCH_MS)
R_BASELINE = ticks(C.R_BASELINE_MS)
QS_SEARCH = ticks(C.QS_SEARCH_MS)


@dataclass
class Candidate:
    tick: int
    sign: int
    eighths: float
    q_ticks: int
    s_ticks: int
    qr_uv: float
    rs_uv: float
    height: float = 0.0
    prominence: float = 0.0


def locate(history: History, centre: int, usual_sign: float) -> Candidate:
    """R is the largest deflection from the baseline, with a bonus in the usual direction.

    `usual_sign` is the running mean of the beats' signs, in 256ths.
    """
    baseline = history.window(centre, -R_BASELINE, R_BASELINE + 1)[[0, -1]].mean()
    deflection = history.window(centre, -R_SEARCH, R_SEARCH + 1) - baseline
    up = deflection.max() * (C.POLARITY_SCALE + usual_sign)
    down = -deflection.min() * (C.POLARITY_SCALE - usual_sign)
    sign = 1 if up >= down else -1
    # Of equal peaks it is the last, and of equal troughs the first.
    r = centre + sign * (R_SEARCH - int((sign * deflection)[::-sign].argmax()))

    around = sign * history.window(r, -QS_SEARCH, QS_SEARCH + 1)
    below_r = (around[QS_SEARCH] - around).tolist()
    before, after = below_r[QS_SEARCH::-1], below_r[QS_SEARCH:]
    q_ticks, s_ticks = _trough(before), _trough(after)
    eighths = _vertex(before[1], after[1])
    return Candidate(r, sign, eighths, -q_ticks, s_ticks, before[q_ticks], after[s_ticks])


def _trough(below_r: list[float]) -> int:
    """The deepest point before the signal climbs back by a quarter: less is only a notch."""
    deepest = 0
    for offset, depth in enumerate(below_r):
        if depth > below_r[deepest]:
            deepest = offset
        elif depth < 0.75 * below_r[deepest]:
            break
    return deepest


def _vertex(rise: float, fall: float) -> float:
    """Of the parabola through three ticks, in eighths of a tick from the middle one."""
    if rise < 0 or fall < 0 or rise + fall == 0:
        return 0.0
    return float(nearest(8 * rise / (rise + fall)) - 4)
