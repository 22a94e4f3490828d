#include "window.h"

#include "../stage.h"
#include "window_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)

#define POINTS EDGEECG_WINDOW_POINTS
#define STEP EDGEECG_WINDOW_STEP_TICKS
#define SHOW_IF(known, name, value_q8)                                                             \
    (features[name##_at] =                                                                         \
         (known) ? edgeecg_to_int8(EDGEECG_SCALE_FEATURE(name, value_q8, 8, 1)) : 0)

/* Frames divide the history, so the ticks of a point lie together. */
static const int16_t *ticks_of(const edgeecg_history_t *history, int32_t point) {
    return &history->microvolts[(history->now - (uint32_t)(STEP * (POINTS - point))) %
                                EDGEECG_HISTORY_TICKS];
}

/* The sum of a point's ticks above the baseline, which it moves. Below 2^18 in size. */
static int32_t above(const int16_t *x, int32_t *baseline_q3) {
    const int32_t value = x[0] + x[1] + x[2] + x[3] - (*baseline_q3 >> 3);
    *baseline_q3 += value;
    return value;
}

static int32_t correlate(const int8_t *window, int32_t lag) {
    const int8_t *x = window + EDGEECG_WINDOW_CHANNELS * (POINTS - EDGEECG_PERIOD_POINTS);
    int32_t sum = 0;
    for (; x != window + EDGEECG_WINDOW_SIGNAL_BYTES; x += EDGEECG_WINDOW_CHANNELS) {
        sum += x[0] * x[-EDGEECG_WINDOW_CHANNELS * lag];
    }
    return sum;
}

static void find_period(const int8_t window[EDGEECG_WINDOW_BYTES], edgeecg_period_t *period) {
    int32_t before = 0, here = INT32_MAX, best = 0;
    period->ticks = 0;
    /* Downwards, since a signal also repeats after two periods. Sums are within 2^21. */
    for (int32_t lag = EDGEECG_LONGEST_PERIOD_POINTS + 1; lag >= EDGEECG_SHORTEST_PERIOD_POINTS - 1;
         lag--) {
        const int32_t next = correlate(window, lag);
        if (here != INT32_MAX && here > before && here >= next && here > 0 &&
            16 * here >= EDGEECG_PERIOD_NEARLY_Q4 * best) {
            best = edgeecg_max(best, here);
            period->ticks = STEP * (lag + 1);
            period->match_q8 = here;
        }
        before = here;
        here = next;
    }
    period->match_q8 = period->ticks ? (int32_t)edgeecg_divide(256 * (uint32_t)period->match_q8,
                                                               (uint32_t)correlate(window, 0) + 1)
                                     : 0;
}

int32_t edgeecg_window_cut(const edgeecg_history_t *history, const edgeecg_habits_t *habits,
                           const int16_t *fading_q8, int8_t out[EDGEECG_WINDOW_BYTES],
                           edgeecg_period_t *period) {
    const int32_t first_q3 =
        EDGEECG_WINDOW_BASELINE_POINTS * STEP * ticks_of(history, -1)[STEP - 1];
    int32_t baseline_q3 = first_q3, sizes[2] = {POINTS, POINTS}; /* keeps a flat line finite */
    for (int32_t point = 0; point < POINTS; point++) {
        sizes[point >= POINTS / 2] += edgeecg_abs(above(ticks_of(history, point), &baseline_q3));
    }
    const int32_t size = sizes[0] + sizes[1], limit = size / EDGEECG_WINDOW_MEAN_STEPS;
    /* A value within `limit` times this stays below 2^26. */
    const int32_t scale_q18 =
        (int32_t)edgeecg_divide(EDGEECG_WINDOW_MEAN_STEPS * POINTS << 18, (uint32_t)size);
    const int16_t *last = ticks_of(history, -1);
    baseline_q3 = first_q3;
    for (int32_t point = 0; point < POINTS; point++) {
        const int16_t *x = ticks_of(history, point);
        const int32_t bend =
            edgeecg_abs(x[1] - 2 * last[3] + last[1]) + edgeecg_abs(x[3] - 2 * x[1] + last[3]);
        const int32_t value = edgeecg_clamp(above(x, &baseline_q3), -limit, limit);
        *out++ = edgeecg_to_int8((value * scale_q18 + (1 << 17)) >> 18);
        *out++ = edgeecg_to_int8((edgeecg_min(2 * bend, limit) * scale_q18 + (1 << 17)) >> 18);
        last = x;
    }
    int8_t *const features = out;
    const int32_t size_log = edgeecg_log2_q8((uint32_t)size);
    SHOW_IF(habits->height, size_over_beats,
            size_log - edgeecg_log2_q8(STEP * POINTS) - habits->height);
    SHOW_IF(true, late_over_size, edgeecg_log2_q8(2 * (uint32_t)sizes[1]) - size_log);
    SHOW_IF(habits->interval, knows_plain, 256);
    SHOW_IF(habits->interval, plain_width, habits->width);
    SHOW_IF(habits->interval, plain_interval, habits->interval);
    find_period(features - EDGEECG_WINDOW_SIGNAL_BYTES, period);
    SHOW_IF(period->ticks, period, edgeecg_log2_q8((uint32_t)period->ticks));
    SHOW_IF(true, period_match, period->match_q8);
    SHOW_IF(true, fading_v, fading_q8[EDGEECG_FADING_V]);
    SHOW_IF(true, fading_plain, fading_q8[EDGEECG_FADING_PLAIN]);
    SHOW_IF(true, fading_p, fading_q8[EDGEECG_FADING_P]);
    SHOW_IF(true, fading_unlike, fading_q8[EDGEECG_FADING_UNLIKE]);
    return sizes[1];
}

#endif
