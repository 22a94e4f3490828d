#include "locate.h"

#include "../stage.h"

#define R_SEARCH EDGEECG_TICKS(EDGEECG_R_SEARCH_MS)
#define R_BASELINE EDGEECG_TICKS(EDGEECG_R_BASELINE_MS)
#define QS_SEARCH EDGEECG_TICKS(EDGEECG_QS_SEARCH_MS)

/* For single values; the loops below index the ring themselves. */
EDGEECG_OUTLINE int32_t at(const int16_t *ring, uint32_t tick) {
    return ring[tick % EDGEECG_HISTORY_TICKS];
}

/* Walks from R down to the trough on one side. Returns the ticks to it, and sets its depth. */
EDGEECG_OUTLINE int32_t trough(const int16_t *ring, const edgeecg_candidate_t *qrs,
                               uint32_t direction, uint16_t *depth_uv) {
    const int32_t flip = -qrs->sign, peak = -flip * at(ring, qrs->tick);
    const uint32_t last = qrs->tick + direction * QS_SEARCH;
    uint32_t tick = qrs->tick, deepest = tick;
    int32_t depth = 0;
    do {
        tick += direction;
        int32_t below = peak + flip * ring[tick % EDGEECG_HISTORY_TICKS];
        if (below > depth) {
            depth = below;
            deepest = tick;
        } else if (4 * (depth - below) > depth) {
            break; /* a smaller rise is only a notch */
        }
    } while (tick != last);
    *depth_uv = (uint16_t)depth;
    return edgeecg_ticks_between(qrs->tick, deepest);
}

/* The vertex of the parabola through three ticks, in eighths of a tick from the middle one. */
static int8_t vertex(int32_t rise, int32_t fall) {
    if ((rise | fall) <= 0) {
        return 0; /* the middle one is no peak */
    }
    uint32_t both = (uint32_t)(rise + fall);
    return (int8_t)((int32_t)edgeecg_divide(8 * (uint32_t)rise + both / 2, both) - 4);
}

EDGEECG_COLD void edgeecg_locate(const edgeecg_history_t *history, int32_t polarity,
                                 edgeecg_candidate_t *qrs) {
    const int16_t *ring = history->microvolts;
    const uint32_t centre = qrs->tick, first = centre - R_SEARCH;
    /* Each extreme carries its offset in the low five bits. */
    int32_t highest = INT32_MIN, lowest = INT32_MAX;
    for (int32_t i = 2 * R_SEARCH; i >= 0; i--) {
        int32_t value =
            32 * (EDGEECG_SPAN_TICKS ? edgeecg_history_span(history, first, 0)[i]
                                     : ring[(first + (uint32_t)i) % EDGEECG_HISTORY_TICKS]) +
            i;
        highest = edgeecg_max(highest, value);
        lowest = edgeecg_min(lowest, value);
    }
    const int32_t twice_baseline = at(ring, centre - R_BASELINE) + at(ring, centre + R_BASELINE);
    const int32_t top = highest >> 5, bottom = lowest >> 5;
    const int32_t sign =
        EDGEECG_POLARITY_SCALE * (top + bottom - twice_baseline) + polarity * (top - bottom) >= 0
            ? 1
            : -1;
    const int32_t extreme = sign > 0 ? highest : lowest;
    const uint32_t r = first + ((uint32_t)extreme & 31);
    qrs->sign = (int8_t)sign;
    qrs->tick = r;
    qrs->eighths = vertex(sign * ((extreme >> 5) - at(ring, r - 1)),
                          sign * ((extreme >> 5) - at(ring, r + 1)));
    qrs->q_ticks = (int8_t)trough(ring, qrs, UINT32_MAX, &qrs->qr_uv);
    qrs->s_ticks = (int8_t)trough(ring, qrs, 1, &qrs->rs_uv);
}
