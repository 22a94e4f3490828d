#include "locate.h"

#include "stage.h"

#define R_SEARCH EDGEECG_TICKS(EDGEECG_R_SEARCH_MS)
#define R_BASELINE EDGEECG_TICKS(EDGEECG_R_BASELINE_MS)
#define QS_SEARCH EDGEECG_TICKS(EDGEECG_QS_SEARCH_MS)

/* Walks from R down to the trough on one side. Returns the ticks to it, and sets its depth. */
static int8_t trough(const edgeecg_history_t *history, uint32_t r, int32_t sign, int32_t direction,
                     uint16_t *depth_uv) {
    const int32_t peak = edgeecg_history_at(history, r, 0);
    int32_t depth = 0, at = 0;
    for (int32_t offset = direction; offset * direction <= QS_SEARCH; offset += direction) {
        int32_t below = sign * (peak - edgeecg_history_at(history, r, offset));
        if (below > depth) {
            depth = below;
            at = offset;
        } else if (4 * below < 3 * depth) {
            break; /* a smaller rise is only a notch */
        }
    }
    *depth_uv = (uint16_t)depth;
    return (int8_t)at;
}

/* The vertex of the parabola through three ticks, in eighths of a tick from the middle one. */
static int8_t vertex(int32_t rise, int32_t fall) {
    if (rise < 0 || fall < 0 || rise + fall == 0) {
        return 0;
    }
    uint32_t both = (uint32_t)(rise + fall);
    return (int8_t)((int32_t)((8 * (uint32_t)rise + both / 2) / both) - 4);
}

void edgeecg_locate(const edgeecg_history_t *history, uint32_t centre, int32_t usual_sign,
                    edgeecg_candidate_t *qrs) {
    /* Each extreme carries its offset in the low five bits. */
    int32_t highest = INT32_MIN, lowest = INT32_MAX;
    for (int32_t i = 0; i <= 2 * R_SEARCH; i++) {
        int32_t value = 32 * edgeecg_history_at(history, centre, i - R_SEARCH) + i;
        highest = edgeecg_max(highest, value);
        lowest = edgeecg_min(lowest, value);
    }
    const int32_t twice_baseline = edgeecg_history_at(history, centre, -R_BASELINE) +
                                   edgeecg_history_at(history, centre, R_BASELINE);
    const int32_t up = (2 * (highest >> 5) - twice_baseline) * (usual_sign > 0 ? 5 : 4);
    const int32_t down = (twice_baseline - 2 * (lowest >> 5)) * (usual_sign < 0 ? 5 : 4);
    const int32_t sign = up >= down ? 1 : -1;
    const uint32_t r = centre - R_SEARCH + ((uint32_t)(sign > 0 ? highest : lowest) & 31);
    const int32_t peak = edgeecg_history_at(history, r, 0);
    qrs->sign = (int8_t)sign;
    qrs->tick = r;
    qrs->eighths = vertex(sign * (peak - edgeecg_history_at(history, r, -1)),
                          sign * (peak - edgeecg_history_at(history, r, 1)));
    qrs->q_ticks = trough(history, r, sign, -1, &qrs->qr_uv);
    qrs->s_ticks = trough(history, r, sign, 1, &qrs->rs_uv);
}
