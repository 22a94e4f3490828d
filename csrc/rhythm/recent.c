#include "recent.h"

#include "../classify/classify_features.h"
#include "recent_features.h"

#if EDGEECG_HAS(EDGEECG_PART_RECENT)

#define BEATS EDGEECG_RECENT_BEATS
#define STEPS(name, value_q8) EDGEECG_SCALE_FEATURE(name, value_q8, 8, 1)

static const edgeecg_recent_beat_t *beat_of_age(const edgeecg_recent_t *recent, int32_t age) {
    const int32_t at = recent->newest - age;
    return &recent->beats[at < 0 ? at + BEATS : at];
}

/* Seconds in Q10 between two limits, which are input samples within 2^12 of each other. */
static int32_t between_q10(const int16_t *waves, int first, int last, uint32_t rate_millihz) {
    return (int32_t)((uint32_t)(waves[last] - waves[first]) * 1024000u / rate_millihz);
}

EDGEECG_COLD void edgeecg_recent_add_beat(edgeecg_recent_t *recent, const edgeecg_beat_t *beat,
                                          const int8_t *features, uint32_t rate_millihz) {
    static const uint8_t from_classifier[] = {surprise_at_after_at,
                                              surprise_at_steady_at,
                                              p_likeness_at,
                                              next_p_likeness_to_own_at,
                                              width_at,
                                              t_residual_at,
                                              own_distance_to_usual_at};
    recent->newest = recent->newest + 1 == BEATS ? 0 : (uint8_t)(recent->newest + 1);
    recent->count = (uint8_t)edgeecg_min(recent->count + 1, BEATS);
    edgeecg_recent_beat_t *kept = &recent->beats[recent->newest];
    kept->interval = (int16_t)edgeecg_log2_q8(beat->rr_ms);
    kept->second = recent->now;
    kept->label = beat->label;

    const int16_t *waves = beat->waves;
    const bool has_p = waves[EDGEECG_WAVE_P_ONSET] != EDGEECG_ABSENT;
    const bool has_t = waves[EDGEECG_WAVE_T_OFFSET] != EDGEECG_ABSENT;
    const int onset = EDGEECG_WAVE_QRS_ONSET;
    const bool has_qrs =
        waves[onset] != EDGEECG_ABSENT && waves[EDGEECG_WAVE_QRS_OFFSET] != EDGEECG_ABSENT;
    int32_t values[EDGEECG_MEASURES];
    values[has_p_at] = STEPS(has_p, 256 * has_p);
    values[pr_at] = EDGEECG_SCALE_FEATURE(
        pr, between_q10(waves, EDGEECG_WAVE_P_ONSET, onset, rate_millihz), 10, 1);
    values[qrs_at] = EDGEECG_SCALE_FEATURE(
        qrs, between_q10(waves, onset, EDGEECG_WAVE_QRS_OFFSET, rate_millihz), 10, 1);
    values[qt_at] = EDGEECG_SCALE_FEATURE(
        qt, between_q10(waves, onset, EDGEECG_WAVE_T_OFFSET, rate_millihz), 10, 1);
    values[ectopy_at] =
        STEPS(ectopy, beat->label == EDGEECG_LABEL_N ? 255 - beat->confidence : beat->confidence);
    for (size_t at = 0; at < sizeof from_classifier; at++) {
        values[early_against_next_at + at] = features[from_classifier[at]];
    }
    const uint32_t unknown = (has_qrs ? 0u : 1u << qrs_at) | (has_qrs && has_p ? 0u : 1u << pr_at) |
                             (has_qrs && has_t ? 0u : 1u << qt_at);
    for (int at = 0; at < EDGEECG_MEASURES; at++) {
        kept->measures[at] =
            unknown >> at & 1 ? EDGEECG_UNMEASURED : (int8_t)edgeecg_clamp(values[at], -127, 127);
    }
}

EDGEECG_COLD void edgeecg_recent_add_second(edgeecg_recent_t *recent, uint32_t flags) {
    recent->seconds[recent->now++ % EDGEECG_RECENT_SECONDS] |= (uint8_t)flags;
    recent->seconds[recent->now % EDGEECG_RECENT_SECONDS] = 0;
    recent->covered = (uint8_t)edgeecg_min(recent->covered + 1, EDGEECG_RECENT_SECONDS - 1);
    while (recent->count &&
           (uint8_t)(recent->now - beat_of_age(recent, recent->count - 1)->second) >=
               EDGEECG_RECENT_SECONDS) {
        recent->count--;
    }
}

/* Values in rising order, from index 1 on. None is below the zero before them. */
typedef struct {
    int32_t count;
    int16_t values[1 + BEATS];
} ranks_t;

static void rank(ranks_t *ranks, int32_t value) {
    int16_t *at = &ranks->values[++ranks->count];
    ranks->values[0] = 0;
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): no value is negative */
    for (; at[-1] > value; at--) {
        at[0] = at[-1];
    }
    *at = (int16_t)value;
}

static int32_t sixteenth(const ranks_t *ranks, int32_t which) {
    return ranks->count ? ranks->values[edgeecg_min(1 + (which * ranks->count >> 4), ranks->count)]
                        : 0;
}

enum {
    CHANGE,
    NORMAL_CHANGE,
    NOVELTY,
    BEND
};

/* How the interval at `x` differs from the earlier ones after it; -1 when that is unknown. */
static int32_t difference(const int16_t *x, uint32_t ectopic_bits, int kind) {
    const int32_t change = edgeecg_abs(x[0] - x[1]);
    if (!x[0] || !x[1] || (kind == NORMAL_CHANGE && ectopic_bits & 7) ||
        (kind >= NOVELTY && !x[2])) {
        return -1;
    }
    if (kind == NOVELTY) {
        return edgeecg_min(change, edgeecg_min(edgeecg_abs(x[0] - x[2]), edgeecg_abs(x[0] - x[3])));
    }
    return kind == BEND ? edgeecg_abs(x[0] - 2 * x[1] + x[2]) : change;
}

/* `intervals` are the newest first, and end in three zeros. */
static void describe_changes(const int16_t *intervals, const uint8_t *ectopic_bits, int32_t count,
                             int8_t *out) {
    /* In the order of the rows; 0 ends a kind. */
    static const uint8_t shown[] = {4, 8, 12, 14, 16, 0, 4, 8, 12, 16, 0, 8, 12, 0, 8, 12, 16, 0};
    const uint8_t *which = shown;
    for (int kind = CHANGE; kind <= BEND; kind++, which++) {
        ranks_t ranks;
        ranks.count = 0;
        for (int32_t age = 0; age < count; age++) {
            const int32_t value = difference(intervals + age, ectopic_bits[age], kind);
            if (value >= 0) {
                rank(&ranks, value);
            }
        }
        for (; *which; which++) {
            const int32_t change = sixteenth(&ranks, *which) + EDGEECG_LEAST_CHANGE_Q8;
            *out++ = edgeecg_to_int8(STEPS(change_4, edgeecg_log2_q8((uint32_t)change) - 8 * 256));
        }
    }
}

static int32_t alike_pairs_q8(const ranks_t *ranks) {
    int32_t pairs = 0;
    for (int32_t high = 1, low = 1; high <= ranks->count; high++) {
        while (ranks->values[high] - ranks->values[low] > EDGEECG_ALIKE_INTERVALS_Q8) {
            low++;
        }
        pairs += high - low;
    }
    return (int32_t)edgeecg_divide(512 * (uint32_t)pairs,
                                   (uint32_t)(ranks->count * (ranks->count - 1) + 1));
}

static void describe_intervals(const edgeecg_recent_t *recent, int32_t count, int8_t *out) {
    static const uint8_t shown[] = {0, 2, 4, 12, 14, 16};
    int16_t intervals[BEATS + 3];
    uint8_t ectopic_bits[BEATS], labels[EDGEECG_LABEL_Q + 1];
    ranks_t ranks;
    ranks.count = 0;
    edgeecg_zero(labels, sizeof labels);
    intervals[count] = intervals[count + 1] = intervals[count + 2] = 0;
    uint32_t bits = 0;
    for (int32_t age = count - 1; age >= 0; age--) {
        const edgeecg_recent_beat_t *beat = beat_of_age(recent, age);
        bits = bits << 1 | (beat->label != EDGEECG_LABEL_N);
        ectopic_bits[age] = (uint8_t)bits;
        labels[beat->label]++;
        if ((intervals[age] = beat->interval) != 0) {
            rank(&ranks, beat->interval);
        }
    }
    const int32_t median = sixteenth(&ranks, 8);
    out[median_interval_at] = median ? edgeecg_to_int8(STEPS(median_interval, median)) : 0;
    for (size_t at = 0; at < sizeof shown; at++) {
        const int32_t apart = sixteenth(&ranks, shown[at]) - median;
        out[interval_0_at + at] =
            edgeecg_to_int8(shown[at] % 16 ? STEPS(interval_2, apart) : STEPS(interval_0, apart));
    }
    describe_changes(intervals, ectopic_bits, count, out + change_4_at);
    out[alike_pairs_at] = (int8_t)STEPS(alike_pairs, alike_pairs_q8(&ranks));
    out[s_beats_at] =
        edgeecg_to_int8(STEPS(s_beats, edgeecg_log2_q8(labels[EDGEECG_LABEL_S] + 1u)));
    out[v_beats_at] =
        edgeecg_to_int8(STEPS(v_beats, edgeecg_log2_q8(labels[EDGEECG_LABEL_V] + 1u)));
    out[q_beats_at] =
        edgeecg_to_int8(STEPS(q_beats, edgeecg_log2_q8(labels[EDGEECG_LABEL_Q] + 1u)));
    out[all_beats_at] = edgeecg_to_int8(STEPS(all_beats, edgeecg_log2_q8((uint32_t)count)));
}

void edgeecg_recent_describe(const edgeecg_recent_t *recent, int32_t count, bool extremes,
                             int8_t *out) {
    count = edgeecg_min(count, recent->count);
    describe_intervals(recent, count, out);
    out += EDGEECG_INTERVAL_FEATURES;
    for (int at = 0; at < EDGEECG_MEASURES; at++) {
        int32_t sum = 0, known = 0, lowest = 127, highest = -127;
        const edgeecg_recent_beat_t *beat = &recent->beats[recent->newest + 1];
        for (int32_t left = count; left; left--) {
            beat = EDGEECG_SELDOM(beat == recent->beats) ? &recent->beats[BEATS - 1] : beat - 1;
            const int32_t value = beat->measures[at];
            if (value != EDGEECG_UNMEASURED) {
                sum += value + 128;
                known++;
                lowest = edgeecg_min(lowest, value);
                highest = edgeecg_max(highest, value);
            }
        }
        out[at] =
            known ? (int8_t)((int32_t)edgeecg_divide((uint32_t)(sum + known / 2), (uint32_t)known) -
                             128)
                  : 0;
        if (extremes) {
            out[EDGEECG_MEASURES + at] = known ? (int8_t)lowest : 0;
            out[2 * EDGEECG_MEASURES + at] = known ? (int8_t)highest : 0;
        }
    }
}

EDGEECG_COLD uint32_t edgeecg_recent_describe_signal(const edgeecg_recent_t *recent, int8_t *out) {
    uint32_t any = 0, unusable = 0, noisy = 0, beats = 1;
    for (int at = 0; at < EDGEECG_RECENT_SECONDS; at++) {
        const uint32_t second = recent->seconds[at];
        any |= second;
        unusable += second & EDGEECG_SECOND_UNUSABLE ? 256 : 0;
        noisy += second & EDGEECG_SECOND_NOISY ? 256 : 0;
        beats += second & EDGEECG_SECOND_BEATS;
    }
    const uint32_t seconds = recent->covered + 1u;
    out[unusable_time_at] =
        (int8_t)STEPS(unusable_time, (int32_t)edgeecg_divide(unusable, seconds));
    out[noisy_time_at] = (int8_t)STEPS(noisy_time, (int32_t)edgeecg_divide(noisy, seconds));
    out[unusable_beats_at] = edgeecg_to_int8(STEPS(unusable_beats, edgeecg_log2_q8(beats)));
    out[covered_at] = edgeecg_to_int8(STEPS(covered, edgeecg_log2_q8(seconds)));
    return any;
}

#endif
