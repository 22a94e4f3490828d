#include "line.h"

#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)

#define WINDOW (2 * EDGEECG_NEIGHBOUR_BEATS + 1)

/* The upper of the two, where there is no middle one. */
EDGEECG_OUTLINE EDGEECG_COLD int32_t median(uint16_t *values, int32_t count) {
    for (int32_t sorted = 1; sorted < count; sorted++) {
        for (int32_t at = sorted; at && values[at - 1] > values[at]; at--) {
            const uint16_t larger = values[at - 1];
            values[at - 1] = values[at];
            values[at] = larger;
        }
    }
    return values[count / 2];
}

static bool exceeds(int32_t a, int32_t b, int32_t percent) {
    return 100 * edgeecg_abs(a - b) > percent * edgeecg_min(a, b);
}

/* For an age of at most NEIGHBOUR_BEATS. */
EDGEECG_OUTLINE EDGEECG_COLD bool is_implausible(const edgeecg_line_t *line, uint32_t age) {
    const edgeecg_waiting_t *beat = &line->as.beats[age];
    const int32_t rr_ms = beat->rr_ms;
    uint16_t around[WINDOW];
    int32_t count = 0, unlike = 0;
    for (uint32_t other = 0; other <= age + EDGEECG_NEIGHBOUR_BEATS; other++) {
        const edgeecg_waiting_t *neighbour = &line->as.beats[other];
        if (neighbour->marks & beat->marks & EDGEECG_MARK_NN) {
            around[count++] = neighbour->rr_ms;
            unlike += exceeds(rr_ms, neighbour->rr_ms, EDGEECG_ALWAYS_PLAUSIBLE_PERCENT);
        }
    }
    if (2 * unlike < count - 1 || !unlike) { /* so the median is like it, and need not be found */
        return false;
    }
    const int32_t usual_ms = median(around, count);
    for (int32_t at = 0; at < count; at++) {
        around[at] = (uint16_t)edgeecg_abs(around[at] - usual_ms);
    }
    const uint32_t swing_percent = 100 * (uint32_t)median(around, count) / (uint32_t)usual_ms;
    return exceeds(rr_ms, usual_ms,
                   edgeecg_clamp(EDGEECG_PLAUSIBLE_SWINGS * (int32_t)swing_percent,
                                 EDGEECG_ALWAYS_PLAUSIBLE_PERCENT,
                                 EDGEECG_NEVER_PLAUSIBLE_PERCENT));
}

EDGEECG_COLD bool edgeecg_line_add(edgeecg_line_t *line, const edgeecg_event_t *beat,
                                   uint32_t pause_ms) {
    volatile edgeecg_line_t *moved = line; /* volatile, or it may call memmove */
    for (int at = EDGEECG_LINE_BEATS - 1; at; at--) {
        moved->as.words[at] = line->as.words[at - 1];
    }
    const edgeecg_waiting_t *last = &line->as.beats[1];
    const uint32_t rr_ms = beat->as.beat.rr_ms;
    /* With & and not &&, these take less flash. */
    const bool premature = !beat->as.beat.confidence & (rr_ms != 0) &
                           (100 * rr_ms < EDGEECG_PREMATURE_PERCENT * (uint32_t)last->rr_ms);
    const bool normal = (beat->as.beat.label == EDGEECG_LABEL_N) & !premature;
    const bool nn = normal & last->marks & EDGEECG_MARK_NORMAL & (rr_ms - 1 < pause_ms);
    edgeecg_waiting_t *added = line->as.beats;
    added->sample = (uint32_t)beat->sample;
    added->rr_ms = (uint16_t)rr_ms;
    added->marks = (uint8_t)(normal * EDGEECG_MARK_NORMAL | nn * EDGEECG_MARK_NN);
    if (is_implausible(line, EDGEECG_NEIGHBOUR_BEATS)) {
        line->as.beats[EDGEECG_NEIGHBOUR_BEATS].marks |= EDGEECG_MARK_IMPLAUSIBLE;
    }
    return nn;
}

EDGEECG_COLD void edgeecg_line_sum(const edgeecg_line_t *line, uint32_t age, edgeecg_left_t *left,
                                   edgeecg_interval_sums_t *rates,
                                   edgeecg_interval_sums_t *variability) {
    const edgeecg_waiting_t *beat = &line->as.beats[age];
    const uint32_t either = beat->marks | left->marks, rr_ms = beat->rr_ms, last_ms = left->nn_ms;
    left->marks = beat->marks;
    left->nn_ms = 0;
    if (!rr_ms || either & EDGEECG_MARK_VF) {
        left->linked = 0;
        return;
    }
    edgeecg_add_to(rates, EDGEECG_SUM_RR_MS, rr_ms);
    edgeecg_add_to(rates, EDGEECG_SUM_INTERVALS, 1);
    uint32_t window_ms = 0, newer_ms = rr_ms;
    for (int at = 0; at < EDGEECG_HEART_RATE_INTERVALS; at++) {
        const uint32_t older_ms = left->rr_ms[at];
        window_ms += left->rr_ms[at] = (uint16_t)newer_ms;
        newer_ms = older_ms;
    }
    left->linked = (uint8_t)edgeecg_min(left->linked + 1, EDGEECG_HEART_RATE_INTERVALS);
    if (left->linked == EDGEECG_HEART_RATE_INTERVALS) {
        edgeecg_add_rate(rates, (EDGEECG_HEART_RATE_INTERVALS * 60000 + window_ms / 2) / window_ms);
    }

    if (!(beat->marks & EDGEECG_MARK_NN) || either & EDGEECG_MARK_AF) {
        return;
    }
    if (age < EDGEECG_NEIGHBOUR_BEATS ? is_implausible(line, age)
                                      : beat->marks & EDGEECG_MARK_IMPLAUSIBLE) {
        edgeecg_add_to(variability, EDGEECG_SUM_IMPLAUSIBLE, 1);
        return;
    }
    left->nn_ms = (uint16_t)rr_ms;
    edgeecg_add_to(variability, EDGEECG_SUM_NN_MS, rr_ms);
    edgeecg_add_to(variability, EDGEECG_SUM_NN_SQUARES, rr_ms * rr_ms);
    edgeecg_add_to(variability, EDGEECG_SUM_NN_INTERVALS, 1);
    if (last_ms) {
        edgeecg_add_to(variability, EDGEECG_SUM_CHANGE_SQUARES,
                       (rr_ms - last_ms) * (rr_ms - last_ms));
        edgeecg_add_to(variability, EDGEECG_SUM_CHANGES, 1);
    }
}

#endif
