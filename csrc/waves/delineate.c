#include "delineate.h"

#include "../signal/condition.h"
#include "../stage.h"
#include "delineate_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_WAVES)

#define QRS_SLOPES EDGEECG_DELINEATE_QRS_SLOPES
#define P_SLOPES EDGEECG_DELINEATE_P_SLOPES
#define T_SLOPES EDGEECG_DELINEATE_T_SLOPES
#define KEPT (EDGEECG_DELINEATE_MEANS + 1)
#define SPACING_MS EDGEECG_DELINEATE_SPACING_MS

/* The inputs end to end. After the QRS slopes, each value is followed by its running mean. */
#define P_AT QRS_SLOPES
#define T_AT (P_AT + 2 * P_SLOPES)
#define FACTS_AT (T_AT + 2 * T_SLOPES)

typedef struct {
    int16_t start, step, count; /* ticks, ticks, slopes */
    int16_t first, stop, divisor;
} window_t;

#define WINDOW(wave, first, stop)                                                                  \
    {EDGEECG_TICKS(EDGEECG_DELINEATE_##wave##_START_MS),                                           \
     EDGEECG_TICKS(EDGEECG_DELINEATE_##wave##_STEP_MS),                                            \
     EDGEECG_DELINEATE_##wave##_SLOPES,                                                            \
     first,                                                                                        \
     stop,                                                                                         \
     EDGEECG_DELINEATE_##wave##_DIVISOR}

static const window_t qrs_window = WINDOW(QRS, 0, 0);
static const window_t p_window = WINDOW(P, EDGEECG_DELINEATE_P_FIRST, EDGEECG_DELINEATE_P_STOP);
static const window_t t_window = WINDOW(T, EDGEECG_DELINEATE_T_FIRST, EDGEECG_DELINEATE_T_STOP);

static const int16_t reach_ms[EDGEECG_WAVE_COUNT] = {
    -EDGEECG_DELINEATE_P_REACH_MS,   -EDGEECG_DELINEATE_P_REACH_MS,  -EDGEECG_DELINEATE_P_REACH_MS,
    -EDGEECG_DELINEATE_QRS_REACH_MS, EDGEECG_DELINEATE_QRS_REACH_MS, EDGEECG_DELINEATE_T_REACH_MS,
    EDGEECG_DELINEATE_T_REACH_MS,    EDGEECG_DELINEATE_T_REACH_MS};

typedef struct {
    const edgeecg_history_t *history;
    uint32_t tick;
    int32_t height_uv;
    int32_t from, to; /* its own stretch, in ticks from R */
} beat_t;

/* An interval that is not known counts as too long to hem a beat in. */
static int32_t or_far(uint16_t ticks) {
    return ticks ? ticks : UINT16_MAX;
}

/* 127 value / (|value| + scale), rounded. 0 < scale < 2^24 and |value| < 2^23. */
EDGEECG_INLINE int32_t squash(int32_t value, int32_t scale) {
    /* cppcheck-suppress shiftTooManyBitsSigned ; platform.h asserts that it keeps the sign */
    const int32_t sign = value >> 31;
    const uint32_t size = (uint32_t)((value ^ sign) - sign), whole = size + (uint32_t)scale;
    return ((int32_t)((127 * size + whole / 2) / whole) ^ sign) - sign;
}

/* Of 1, 2 or 4 ticks. */
EDGEECG_INLINE int32_t sum_of(const int16_t *x, int32_t step) {
    return step == 1
               ? x[0]
               : edgeecg_weigh_two(x, 1, 1, step == 2 ? 0 : edgeecg_weigh_two(x + 2, 1, 1, 0));
}

/* In Q4 and below 2^23. `step` is a constant. */
EDGEECG_INLINE void read_slopes(const int16_t *x, int32_t step, int32_t count, int32_t *slopes_q4) {
    int32_t before = sum_of(x, step);
    for (const int32_t *end = slopes_q4 + count; slopes_q4 != end;) {
        const int32_t sum = sum_of(x += step, step);
        /* Adding back what the high-pass leaked undoes its false tilt after a QRS complex. */
        *slopes_q4++ =
            16 * (sum - before) + ((8 * step * (sum + before)) >> EDGEECG_BASELINE_TICKS_LOG2);
        before = sum;
    }
}

/* Writes a window's squashed slopes, and returns how steep they are beside the QRS complex. They
 * are zero outside the beat's own stretch. */
static int32_t cut(const beat_t *beat, const window_t *window, int16_t *EDGEECG_RESTRICT out_q4) {
    const int32_t start = window->start, step = window->step, count = window->count;
    const int16_t *x = edgeecg_history_span(beat->history, beat->tick, start);
    int32_t slopes[QRS_SLOPES], activity = 0;
    if (step == 1) {
        read_slopes(x, 1, count, slopes);
    } else if (step == 2) {
        read_slopes(x, 2, count, slopes);
    } else {
        read_slopes(x, 4, count, slopes);
    }
    for (int32_t i = 1; i <= count && start + i * step <= beat->from; i++) {
        slopes[i - 1] = 0;
    }
    for (int32_t i = count; i > 0 && start + i * step >= beat->to; i--) {
        slopes[i - 1] = 0;
    }
    for (int32_t i = window->first; i < window->stop; i++) {
        activity += edgeecg_abs(slopes[i]);
    }
    activity = edgeecg_quotient(activity, edgeecg_max(window->stop - window->first, 1));
    const int32_t least = edgeecg_quotient(16 * beat->height_uv, window->divisor) + 16;
    for (const int32_t *slope = slopes; slope != slopes + count;) {
        EDGEECG_TWICE(*out_q4++ = (int16_t)(16 * squash(*slope++, activity + least)));
    }
    return squash(activity, 2 * least);
}

/* How far a wave is from the mean of the beats before it: 0 when the same, 127 when opposite. */
EDGEECG_OUTLINE int32_t mismatch(const window_t *window, const int16_t *slopes_q4,
                                 const int16_t *means_q4) {
    int32_t apart = 0, total = 16;
#ifdef EDGEECG_ARM_DSP
    for (int32_t i = window->first; i < window->stop; i += 2) { /* both windows have whole pairs */
        const int32_t slopes = EDGEECG_PAIR(slopes_q4 + i), means = EDGEECG_PAIR(means_q4 + i);
        apart = EDGEECG_PAIR_ADD(edgeecg_pair_distances(slopes, means), apart);
        total = EDGEECG_PAIR_ADD(edgeecg_pair_distances(slopes, 0), total);
        total = EDGEECG_PAIR_ADD(edgeecg_pair_distances(means, 0), total);
    }
#else
    for (int32_t i = window->first; i < window->stop; i++) {
        apart += edgeecg_abs(slopes_q4[i] - means_q4[i]);
        total += edgeecg_abs(slopes_q4[i]) + edgeecg_abs(means_q4[i]);
    }
#endif
    return edgeecg_quotient(127 * apart, total);
}

/* Steps from the typical interval; 0 when unknown. */
EDGEECG_OUTLINE int32_t log_interval(uint32_t ticks) {
    const uint32_t typical = EDGEECG_TICKS(EDGEECG_DELINEATE_TYPICAL_RR_MS);
    return ticks
               ? (before_over_typical_steps * (edgeecg_log2_q8(ticks) - edgeecg_log2_q8(typical)) +
                  128) >>
                     8
               : 0;
}

/* 64 for intervals that differ by an eighth; 0 when either is unknown. */
EDGEECG_OUTLINE int32_t contrast(int32_t a, int32_t b) {
    return a && b ? squash(16 * edgeecg_abs(a - b), a + b) : 0;
}

static void measure(const edgeecg_delineator_t *delineator, const beat_t *beat,
                    const edgeecg_qrs_t *qrs, int16_t values_q4[KEPT]) {
    int16_t *t_slopes = values_q4 + P_SLOPES;
    int32_t facts[EDGEECG_DELINEATE_FACTS];
    facts[p_size_at] = cut(beat, &p_window, values_q4);
    facts[t_size_at] = cut(beat, &t_window, t_slopes);
    facts[p_mismatch_at] = facts[t_mismatch_at] = facts[before_against_previous_at] = 0;
    if (delineator->beats) {
        facts[p_mismatch_at] = mismatch(&p_window, values_q4, delineator->means_q4);
        facts[t_mismatch_at] = mismatch(&t_window, t_slopes, delineator->means_q4 + P_SLOPES);
        facts[before_against_previous_at] = contrast(qrs->rr_ticks, delineator->rr_ticks);
    }
    facts[before_against_after_at] = contrast(qrs->rr_ticks, qrs->next_rr_ticks);
    facts[before_over_typical_at] = log_interval(qrs->rr_ticks);
    facts[after_over_typical_at] = log_interval(qrs->next_rr_ticks);
    facts[beats_in_means_at] = beats_in_means_steps * delineator->beats;
    for (int at = 0; at < EDGEECG_DELINEATE_FACTS; at++) {
        t_slopes[T_SLOPES + at] = (int16_t)(16 * edgeecg_to_int8(facts[at]));
    }
    values_q4[KEPT - 1] = 0;
}

static EDGEECG_COLD void ask(const edgeecg_delineator_t *delineator, const edgeecg_config_t *config,
                             const beat_t *beat, const edgeecg_qrs_t *qrs, int16_t values_q4[KEPT],
                             edgeecg_limits_t *limits) {
    int8_t input[EDGEECG_DELINEATE_INPUT_BYTES];
    for (int i = 0; i < EDGEECG_DELINEATE_MEANS; i++) {
        input[P_AT + 2 * i] = (int8_t)(values_q4[i] >> 4);
        input[P_AT + 2 * i + 1] = (int8_t)((delineator->means_q4[i] + 8) >> 4);
    }
    cut(beat, &qrs_window, values_q4);
    for (int i = 0; i < QRS_SLOPES; i++) {
        input[i] = (int8_t)(values_q4[i] >> 4);
    }
    /* The network always sees R pointing up. */
    if (2 * edgeecg_history_at(beat->history, qrs->tick, 0) <
        edgeecg_history_at(beat->history, qrs->tick, qrs->q_ticks) +
            edgeecg_history_at(beat->history, qrs->tick, qrs->s_ticks)) {
        for (int i = 0; i < FACTS_AT; i++) {
            input[i] = (int8_t)-input[i];
        }
    }
    int8_t output[EDGEECG_DELINEATE_OUTPUTS];
    const int8_t *const inputs[] = {input, input + P_AT, input + T_AT, input + FACTS_AT};
    edgeecg_infer(config, config->models.delineate, EDGEECG_TAP_DELINEATE_INPUT, inputs, output);
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        limits->ms_q8[wave] = reach_ms[wave] * (output[wave] + 128);
    }
    const int8_t *sure = output + EDGEECG_WAVE_COUNT;
    limits->has_p = sure[0] + 128 >= (delineator->beats == 1 ? EDGEECG_DELINEATE_FIRST_P_PRESENT
                                                             : EDGEECG_DELINEATE_P_PRESENT);
    limits->doubtful = !limits->has_p && sure[0] + 128 > EDGEECG_DELINEATE_P_ABSENT;
    limits->has_t = sure[1] + 128 >= EDGEECG_DELINEATE_T_PRESENT;
}

/* Puts a wave's onset, peak and offset in order between `low` and `high`, or marks it absent. */
static void place(int16_t wave[3], bool present, int32_t low, int32_t high) {
    if (!present || wave[1] < low || wave[1] > high || high - low < 2 * SPACING_MS) {
        wave[0] = wave[1] = wave[2] = EDGEECG_ABSENT;
        return;
    }
    wave[1] = (int16_t)edgeecg_clamp(wave[1], low + SPACING_MS, high - SPACING_MS);
    wave[0] = (int16_t)edgeecg_clamp(wave[0], low, wave[1] - SPACING_MS);
    wave[2] = (int16_t)edgeecg_clamp(wave[2], wave[1] + SPACING_MS, high);
}

static void decode(const edgeecg_delineator_t *delineator, const edgeecg_limits_t *limits,
                   const edgeecg_qrs_t *qrs, int16_t waves_ms[EDGEECG_WAVE_COUNT]) {
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        int32_t ms_q8 = limits->ms_q8[wave] - 32 * EDGEECG_TICK_MS * qrs->eighths;
        waves_ms[wave] = (int16_t)((ms_q8 + 128) >> 8);
    }
    /* One tick more than the spacing, since both R peaks lie between ticks. */
    const int32_t earliest =
        delineator->end_ms + SPACING_MS + EDGEECG_TICK_MS - EDGEECG_TICK_MS * or_far(qrs->rr_ticks);
    const int32_t latest =
        EDGEECG_TICK_MS * or_far(qrs->next_rr_ticks) - EDGEECG_DELINEATE_BEFORE_NEXT_MS;
    int16_t *onset = &waves_ms[EDGEECG_WAVE_QRS_ONSET], *offset = onset + 1;
    *onset = (int16_t)edgeecg_clamp(*onset, earliest, -SPACING_MS);
    *offset = (int16_t)edgeecg_max(edgeecg_min(*offset, latest), SPACING_MS);
    place(&waves_ms[EDGEECG_WAVE_P_ONSET], limits->has_p, earliest, *onset - SPACING_MS);
    place(&waves_ms[EDGEECG_WAVE_T_ONSET], limits->has_t, *offset + SPACING_MS, latest);
}

/* Moves a wave's peak to where it lies furthest from the line between its ends. */
static void refine_peak(const edgeecg_history_t *history, uint32_t r, int16_t wave[3]) {
    if (wave[1] == EDGEECG_ABSENT) {
        return;
    }
    const int32_t first = edgeecg_quotient(wave[0], EDGEECG_TICK_MS);
    const int32_t last = edgeecg_quotient(wave[2], EDGEECG_TICK_MS);
    const int16_t *x = edgeecg_history_span(history, r, first);
    const int32_t span = last - first, rise = x[span] - x[0];
    /* Heights are multiplied by the span, which is below 2^8. */
    const int16_t *at = x, *after_peak = x + 1, *const end = x + span;
    /* A band about the line holds every tick so far. */
    int32_t less_edge = -x[0] * span, width = 0; /* its lower edge, negated */
    do {
        const int32_t above = *at++ * span + less_edge;
        if ((uint32_t)above > (uint32_t)width) {
            const int32_t further = above < 0 ? -above : above - width;
            width += 2 * further, less_edge += further;
            after_peak = at;
        }
        less_edge -= rise;
    } while (at < end);
    wave[1] = (int16_t)edgeecg_clamp(EDGEECG_TICK_MS * (first + (int32_t)(after_peak - 1 - x)),
                                     wave[0] + SPACING_MS, wave[2] - SPACING_MS);
}

void edgeecg_delineate_measure(edgeecg_delineator_t *delineator, const edgeecg_config_t *config,
                               const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                               edgeecg_limits_t *limits) {
    /* After a gap or unusable signal, the last beat says nothing about this one. */
    if (!qrs->rr_ticks || qrs->tick - delineator->tick != qrs->rr_ticks) {
        delineator->beats = 0;
        delineator->end_ms = EDGEECG_DELINEATE_BEFORE_NEXT_MS;
    }
    if (!limits && ++delineator->unasked < EDGEECG_DELINEATE_UNASKED_BEATS) {
        return;
    }
    delineator->unasked = 0;
    const beat_t beat = {history, qrs->tick, edgeecg_max(qrs->qr_uv, qrs->rs_uv),
                         EDGEECG_TICKS(EDGEECG_DELINEATE_AFTER_PREVIOUS_MS) - or_far(qrs->rr_ticks),
                         or_far(qrs->next_rr_ticks) -
                             EDGEECG_TICKS(EDGEECG_DELINEATE_BEFORE_NEXT_MS)};
    int16_t values_q4[KEPT];
    measure(delineator, &beat, qrs, values_q4);
    delineator->beats = (uint8_t)edgeecg_min(delineator->beats + 1, EDGEECG_DELINEATE_MEMORY_BEATS);
    edgeecg_blend(delineator->means_q4, values_q4, KEPT,
                  limits ? edgeecg_quotient(4096, delineator->beats) : 2048);
    if (limits) {
        ask(delineator, config, &beat, qrs, values_q4, limits);
    }
}

void edgeecg_delineate_place(edgeecg_delineator_t *delineator, const edgeecg_history_t *history,
                             const edgeecg_qrs_t *qrs, const edgeecg_limits_t *limits,
                             int16_t waves_ms[EDGEECG_WAVE_COUNT]) {
    decode(delineator, limits, qrs, waves_ms);
    refine_peak(history, qrs->tick, &waves_ms[EDGEECG_WAVE_P_ONSET]);
    refine_peak(history, qrs->tick, &waves_ms[EDGEECG_WAVE_T_ONSET]);

    delineator->tick = qrs->tick;
    delineator->rr_ticks = qrs->rr_ticks;
    delineator->end_ms =
        (int16_t)edgeecg_max(waves_ms[EDGEECG_WAVE_QRS_OFFSET], waves_ms[EDGEECG_WAVE_T_OFFSET]);
}

#endif
