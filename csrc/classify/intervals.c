#include "intervals.h"

#include "../stage.h"
#include "classify_features.h"

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)

void edgeecg_average(int32_t *mean_q4, int32_t value, int32_t count) {
    *mean_q4 += edgeecg_quotient(16 * value - *mean_q4, count);
}

/* The share of the last `count` intervals that are like `interval`. */
static int16_t commonness(const edgeecg_intervals_t *intervals, int32_t count, int32_t interval) {
    int32_t near = 0;
    for (int32_t at = 0; at < count; at++) {
        near += edgeecg_abs(intervals->recent[at] - interval) <= EDGEECG_INTERVAL_NEAR;
    }
    return (int16_t)(edgeecg_quotient(256 * near, edgeecg_max(count, 1)));
}

int32_t edgeecg_change_log(int32_t change_q4) {
    return edgeecg_log2_q8((uint32_t)change_q4 + 32) - 12 * 256;
}

/* A difference of intervals, against the wearer's own variation. It is within 2^11. */
static int16_t surprise(const edgeecg_intervals_t *intervals, int32_t difference) {
    return (int16_t)(edgeecg_quotient(256 * difference, intervals->novelty + 48));
}

EDGEECG_COLD void edgeecg_intervals_describe(int16_t *out, const edgeecg_intervals_t *intervals,
                                             const edgeecg_span_t *span, bool whole) {
    static const uint8_t sixteenths[] = {2, 4, 8, 12, 15};
    const int32_t count = edgeecg_min(intervals->count, EDGEECG_INTERVALS);
    /* What is unknown is taken to be ordinary. */
    const int32_t known = span->before ? span->before : span->after;
    const int32_t mean = count ? intervals->mean >> 4 : known ? known : EDGEECG_INTERVAL_RESTING;
    const int32_t steady = intervals->steady_count ? intervals->steady >> 4 : mean;
    const int32_t before = span->before ? span->before : steady;
    const int32_t after = span->after ? span->after : steady;
    const int32_t previous = count ? intervals->recent[0] : steady;

    SHOW(surprise_at_steady, surprise(intervals, before - steady));
    SHOW(surprise_at_after, surprise(intervals, before - after));
    if (!EDGEECG_HAS(EDGEECG_STAGE_CLASSES) || !whole) {
        return;
    }
    SHOW(lacks_before, 256 * !span->before);
    SHOW(lacks_after, 256 * !span->after);
    SHOW(newness, edgeecg_quotient(256, count + 1));
    SHOW(before, before);
    SHOW(before_over_steady, before - steady);
    SHOW(after_over_steady, after - steady);
    SHOW_IF(span->both, both_over_two_steady, span->both - 256 - steady); /* 0: compensatory */
    SHOW(before_over_after, before - after);
    SHOW(before_over_mean, before - mean);
    SHOW(before_over_slow, before - (count ? intervals->slow >> 4 : mean));
    for (int32_t at = 0; at < EDGEECG_INTERVALS_SHOWN; at++) {
        const int32_t recent = at < count ? intervals->recent[at] : steady;
        out[before_over_recent_1_at + at] = SCALED(before_over_recent_1, before - recent, 8);
    }
    for (size_t at = 0; at < sizeof sixteenths; at++) {
        const int32_t ranked = count ? intervals->sorted[sixteenths[at] * count / 16] : mean;
        out[before_over_sixteenth_2_at + at] = SCALED(before_over_sixteenth_2, before - ranked, 8);
    }
    SHOW(before_commonness, commonness(intervals, count, before));
    SHOW(after_commonness, commonness(intervals, count, after));
    SHOW(mean_change, edgeecg_change_log(intervals->change));
    SHOW(recent_change, edgeecg_change_log(intervals->quick_change));
    SHOW(mean_novelty, edgeecg_change_log(intervals->novelty));
    SHOW(calm, intervals->calm >> 4);
    SHOW(surprise_at_previous, surprise(intervals, before - previous));
    SHOW(change_from_previous, edgeecg_abs(before - previous));
}

static EDGEECG_COLD void add_steady(edgeecg_intervals_t *intervals, int32_t interval) {
    int16_t *last = intervals->steady_last;
    const int32_t changes = intervals->steady_count;
    if (changes == 0) {
        intervals->steady = 16 * interval;
        last[0] = last[1] = (int16_t)interval;
    } else {
        int32_t change = edgeecg_min(edgeecg_abs(interval - last[0]), 2 * EDGEECG_INTERVAL_STEP);
        int32_t novelty =
            edgeecg_min(edgeecg_abs(interval - last[1]), edgeecg_abs(interval - last[2]));
        novelty = edgeecg_min(edgeecg_min(novelty, change), EDGEECG_INTERVAL_STEP);
        edgeecg_average(&intervals->change, change, edgeecg_min(changes, 32));
        edgeecg_average(&intervals->quick_change, change, edgeecg_min(changes, 8));
        edgeecg_average(&intervals->novelty, novelty, edgeecg_min(changes, 32));
        edgeecg_average(&intervals->calm, edgeecg_max(0, 256 - 10 * change),
                        edgeecg_min(changes, 24));
        const int32_t steady = intervals->steady >> 4;
        const int32_t reach = EDGEECG_INTERVAL_STEP + edgeecg_quotient(256, changes);
        edgeecg_average(&intervals->steady, edgeecg_clamp(interval, steady - reach, steady + reach),
                        edgeecg_min(changes + 1, 6));
    }
    last[2] = last[1];
    last[1] = last[0];
    last[0] = (int16_t)interval;
    intervals->steady_count = edgeecg_min(changes + 1, 256);
}

/* Puts `interval` in the place of the oldest, or in a new place, and slides it into order. */
static void keep_sorted(edgeecg_intervals_t *intervals, int16_t interval) {
    int16_t *sorted = intervals->sorted;
    const int32_t last = edgeecg_min(intervals->count, EDGEECG_INTERVALS - 1);
    const bool full = intervals->count >= EDGEECG_INTERVALS;
    int32_t at = last;
    while (full && at > 0 && sorted[at] != intervals->recent[last]) {
        at--;
    }
    for (; at > 0 && sorted[at - 1] > interval; at--) {
        sorted[at] = sorted[at - 1];
    }
    for (; at < last && sorted[at + 1] < interval; at++) {
        sorted[at] = sorted[at + 1];
    }
    sorted[at] = interval;
}

EDGEECG_COLD void edgeecg_intervals_add(edgeecg_intervals_t *intervals, int32_t interval,
                                        bool steady) {
    keep_sorted(intervals, (int16_t)interval);
    int16_t newer = (int16_t)interval;
    for (int32_t at = 0; at < EDGEECG_INTERVALS; at++) {
        int16_t older = intervals->recent[at];
        intervals->recent[at] = newer;
        newer = older;
    }
    intervals->count = edgeecg_min(intervals->count + 1, 256);
    edgeecg_average(&intervals->mean, interval, edgeecg_min(intervals->count, 16));
    edgeecg_average(&intervals->slow, interval, intervals->count);
    if (steady) {
        add_steady(intervals, interval);
    }
}

#endif
