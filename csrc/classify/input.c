#include "input.h"

#include "../signal/rails.h"
#include "../stage.h"
#include "classify_features.h"

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)

/* Turned so that the usual complex points up. One height is 64, and 128 in the difference. The
 * P wave is small, so what comes before the complex is shown twice as large again. */
static void write_waveform(const edgeecg_measures_t *beat, int8_t *waveform) {
    const int16_t *usual = beat->usual->points;
    int32_t lean = 0;
    for (int32_t at = EDGEECG_SHAPE_QRS; at < EDGEECG_SHAPE_T; at++) {
        lean += usual[at] * edgeecg_abs(usual[at]);
    }
    const int32_t sign = lean < 0 ? -1 : 1;
    for (int32_t at = 0; at < EDGEECG_SHAPE_POINTS; at++) {
        const int32_t gain = at < EDGEECG_SHAPE_P_END ? 2 * sign : sign;
        *waveform++ = edgeecg_to_int8((gain * beat->shape->points[at] + 8) >> 4);
        *waveform++ = edgeecg_to_int8((gain * (beat->shape->points[at] - usual[at]) + 4) >> 3);
    }
}

/* 256 log2 of the beats that a template stands for, and a quarter. */
static int32_t support_log(const edgeecg_template_t *one) {
    return edgeecg_log2_q8(one->support_q8 + 64u) - 8 * 256;
}

#define SHOW_SIZE_AGAINST_USUAL(whose, shape)                                                      \
    SHOW(whose##_width_over_usual, (shape)->width_log - beat->usual->width_log);                   \
    SHOW(whose##_height_over_usual, (shape)->height_log - beat->usual->height_log)

#define SHOW_AGAINST_USUAL(whose, shape)                                                           \
    SHOW(whose##_distance_to_usual, edgeecg_shape_distance_q8(shape, beat->usual));                \
    SHOW_SIZE_AGAINST_USUAL(whose, shape)

#define SHOW_TEMPLATE(which)                                                                       \
    SHOW_IF(beat->which, which##_support, support_log(beat->which));                               \
    SHOW_IF(beat->which, which##_before, beat->which->before);                                     \
    SHOW_IF(beat->which, which##_after, beat->which->after)

/* What the next beat and the rhythm stages read, and so even a repeated beat needs. */
static void describe_briefly(int16_t *out, const edgeecg_classifier_t *classifier,
                             const edgeecg_measures_t *beat) {
    SHOW(own_distance_to_usual, beat->match == beat->dominant
                                    ? beat->distance_q8
                                    : edgeecg_shape_distance_q8(beat->shape, beat->usual));
    SHOW_SIZE_AGAINST_USUAL(own, beat->shape);
    SHOW(p_likeness_over_mean, beat->p.likeness_q8 - (classifier->p_likeness >> 4));
    SHOW(t_residual, beat->t.residual_log);
    SHOW(next_p_likeness_to_own,
         edgeecg_compare_p(beat->next->points, beat->shape->points).likeness_q8);
    SHOW(next_distance_to_own, edgeecg_shape_distance_q8(beat->next, beat->shape));
    SHOW(width_over_next, beat->shape->width_log - beat->next->width_log);
    SHOW(width, beat->shape->width_log);
    SHOW(p_likeness, beat->p.likeness_q8);
}

static void describe_next(int16_t *out, const edgeecg_measures_t *beat) {
    SHOW_AGAINST_USUAL(next, beat->next);
    SHOW(next_p_likeness, edgeecg_compare_p(beat->next->points, beat->usual->points).likeness_q8);
}

static EDGEECG_COLD void describe_waves(int16_t *out, const edgeecg_classifier_t *classifier,
                                        const edgeecg_measures_t *beat) {
    const edgeecg_comparison_t whole = edgeecg_shape_compare(
        beat->shape->points, beat->usual->points, EDGEECG_SHAPE_QRS, EDGEECG_SHAPE_T, 0);
    SHOW(qrs_likeness, whole.likeness_q8);
    SHOW(qrs_residual, whole.residual_log);
    SHOW(slope_likeness, beat->qrs.likeness_q8);
    SHOW(slope_over_usual, beat->qrs.a_log - beat->qrs.b_log);
    SHOW(slope_residual, beat->qrs.residual_log);
    SHOW(slope_residual_over_mean, beat->qrs.residual_log - (classifier->qrs_residual >> 4));
    SHOW(usual_p_size, beat->p.b_log);
    SHOW(p_over_usual, beat->p.a_log - beat->p.b_log);
    SHOW(p_residual_over_mean, beat->p.residual_log - (classifier->p_residual >> 4));
    SHOW(t_likeness, beat->t.likeness_q8);
    SHOW(t_over_usual, beat->t.a_log - beat->t.b_log);
    SHOW(t_residual_over_mean, beat->t.residual_log - (classifier->t_residual >> 4));
}

/* The detector's doubt comes only as a mean: for one beat, it would differ between the people it
 * was trained on and strangers. */
static void describe_wearer(int16_t *out, const edgeecg_classifier_t *classifier,
                            const edgeecg_qrs_t *qrs) {
    SHOW(mean_p_likeness, classifier->p_likeness >> 4);
    SHOW(recent_p_likeness, classifier->quick_p_likeness >> 4);
    SHOW(mean_p_residual, classifier->p_residual >> 4);
    SHOW(mean_slope_residual, classifier->qrs_residual >> 4);
    SHOW(mean_t_residual, classifier->t_residual >> 4);
    out[mean_distance_at] = SCALED(mean_distance, classifier->distance, 12);
    SHOW(mean_doubt, classifier->doubt >> 4);
    SHOW(is_noisy, 256 * qrs->quality);
}

static EDGEECG_COLD void describe_templates(int16_t *out, const edgeecg_measures_t *beat) {
    const edgeecg_shape_t *own = beat->match ? &beat->match->shape : beat->shape;
    const edgeecg_shape_t *rival = beat->rival ? &beat->rival->shape : beat->shape;
    const edgeecg_comparison_t p =
        own == beat->usual ? beat->p : edgeecg_compare_p(beat->shape->points, own->points);
    SHOW(distance_to_match, beat->distance_q8);
    SHOW_TEMPLATE(match);
    SHOW_AGAINST_USUAL(match, own);
    SHOW_IF(beat->match, p_likeness_to_match, p.likeness_q8);
    SHOW(match_p_size, p.b_log);
    SHOW_TEMPLATE(dominant);
    SHOW_IF(beat->rival, rival_support, support_log(beat->rival));
    SHOW(width_over_rival, beat->shape->width_log - rival->width_log);
    SHOW(height_over_rival, beat->shape->height_log - rival->height_log);
}

/* 256 log2 of the microvolts that the signal spans, between two ticks from the R peak. */
EDGEECG_OUTLINE int32_t swing_log(const edgeecg_history_t *history, uint32_t tick, int32_t from,
                                  int32_t to) {
    const int16_t *x = edgeecg_history_span(history, tick, from);
    int32_t low = INT16_MAX, high = INT16_MIN;
    for (int32_t at = 0; at < to - from; at += EDGEECG_TICKS(EDGEECG_SWING_STEP_MS)) {
        low = edgeecg_min(low, x[at]);
        high = edgeecg_max(high, x[at]);
    }
    return edgeecg_log2_q8((uint32_t)(high - low + EDGEECG_SWING_LEAST_UV));
}

static EDGEECG_COLD void describe_later(int16_t *out, const edgeecg_measures_t *beat,
                                        const edgeecg_history_t *history,
                                        const edgeecg_qrs_t *qrs) {
    const edgeecg_template_t *match = beat->match;
    SHOW(swing_before_over_usual,
         swing_log(history, qrs->tick, -EDGEECG_TICKS(EDGEECG_SWING_REACH_MS),
                   -EDGEECG_TICKS(EDGEECG_SWING_BEFORE_MS)) -
             beat->usual->height_log);
    SHOW(swing_after_over_usual,
         swing_log(history, qrs->tick, EDGEECG_TICKS(EDGEECG_SWING_AFTER_MS),
                   EDGEECG_TICKS(EDGEECG_SWING_REACH_MS)) -
             beat->usual->height_log);
    SHOW(nearness_to_clipping, 256 - qrs->clearance * (256 / EDGEECG_CLIPPED_FAR_FRAMES));
    SHOW_IF(match && match->interval && beat->span.before, change_from_match,
            edgeecg_change_log(16 * edgeecg_abs(beat->span.before - match->interval)));
    SHOW_IF(match, match_unsteadiness, edgeecg_change_log(match->unsteadiness_q4));
    SHOW(width_of_usual, beat->usual->width_log);
}

EDGEECG_INLINE int8_t rounded(int32_t quarters) {
    return (int8_t)EDGEECG_NARROW(quarters + 2, 2, 8);
}

static void round_quarters(const int16_t *quarters, int32_t count, int8_t *features) {
    for (int32_t at = 0; at < count; at++) {
        features[at] = rounded(quarters[at]);
    }
}

EDGEECG_COLD void edgeecg_classify_input(edgeecg_classifier_t *classifier,
                                         const edgeecg_measures_t *beat,
                                         const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                                         bool whole, int8_t *input) {
    static const uint8_t for_rhythms[] = {width_at, p_likeness_at, surprise_at_steady_at,
                                          surprise_at_after_at};
    int8_t *const features = input + EDGEECG_CLASSIFY_WAVEFORM_BYTES;
    int16_t quarters[EDGEECG_CLASSIFY_ROWS_END];
    describe_briefly(quarters, classifier, beat);
    edgeecg_intervals_describe(quarters, &classifier->intervals, &beat->span, whole);
    for (int32_t at = 0; at < EDGEECG_CLASSIFY_CARRIED; at++) {
        features[EDGEECG_CLASSIFY_ROWS_END + at] = classifier->carried[at];
        features[at] = classifier->carried[at] = rounded(quarters[at]);
    }
    if (!EDGEECG_HAS(EDGEECG_STAGE_CLASSES) || !whole) {
        for (size_t row = 0; row < sizeof for_rhythms; row++) {
            features[for_rhythms[row]] = rounded(quarters[for_rhythms[row]]);
        }
        return;
    }
    describe_next(quarters, beat);
    describe_waves(quarters, classifier, beat);
    describe_wearer(quarters, classifier, qrs);
    describe_templates(quarters, beat);
    round_quarters(quarters, EDGEECG_CLASSIFY_ROWS_END, features);
    describe_later(quarters, beat, history, qrs);
#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
    edgeecg_course_describe(quarters, &classifier->course, beat->shape, beat->usual, &beat->span);
#endif
    round_quarters(quarters, EDGEECG_LATER_ROWS_END, features + EDGEECG_CLASSIFY_FIRST_FEATURES);
    write_waveform(beat, input);
}

#endif
