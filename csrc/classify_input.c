#include "classify_input.h"

#include "stage.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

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
        *waveform++ = edgeecg_to_int8((gain * beat->shape.points[at] + 8) >> 4);
        *waveform++ = edgeecg_to_int8((gain * (beat->shape.points[at] - usual[at]) + 4) >> 3);
    }
}

/* Features are gathered in Q8, and shown with 64 for one. These three keep logarithms in range. */
static int32_t octaves(int32_t log_q8) {
    return log_q8 >> 1;
}

static int32_t level(int32_t rms_log) {
    return (rms_log - 6 * 256) >> 2;
}

static int32_t support(const edgeecg_template_t *one) {
    return one ? edgeecg_log2_q8(one->support_q8 + 64u) / 8 - 192 : 0;
}

static int16_t *contrast(int16_t *out, const edgeecg_shape_t *a, const edgeecg_shape_t *b) {
    *out++ = (int16_t)edgeecg_shape_distance_q8(a, b);
    *out++ = (int16_t)(a->width_log - b->width_log);
    *out++ = (int16_t)(a->height_log - b->height_log);
    return out;
}

/* The first CARRIED features, and four more. */
static int16_t *describe_neighbours(int16_t *out, const edgeecg_classifier_t *classifier,
                                    const edgeecg_measures_t *beat) {
    out = contrast(out, &beat->shape, beat->usual);
    *out++ = (int16_t)(beat->p.likeness_q8 - (classifier->p_likeness >> 4));
    *out++ = (int16_t)level(beat->t.residual_log);
    *out++ = edgeecg_compare_p(&beat->next, &beat->shape).likeness_q8;
    *out++ = (int16_t)edgeecg_shape_distance_q8(&beat->next, &beat->shape);
    *out++ = (int16_t)(beat->shape.width_log - beat->next.width_log);
    out = contrast(out, &beat->next, beat->usual);
    *out++ = edgeecg_compare_p(&beat->next, beat->usual).likeness_q8;
    return out;
}

static int16_t *describe_waves(int16_t *out, const edgeecg_classifier_t *classifier,
                               const edgeecg_measures_t *beat) {
    const edgeecg_comparison_t whole =
        edgeecg_shape_compare(&beat->shape, beat->usual, EDGEECG_SHAPE_QRS, EDGEECG_SHAPE_T, 0);
    *out++ = (int16_t)(beat->shape.width_log - 256);
    *out++ = whole.likeness_q8;
    *out++ = (int16_t)level(whole.residual_log);
    *out++ = beat->qrs.likeness_q8;
    *out++ = (int16_t)(beat->qrs.a_log - beat->qrs.b_log);
    *out++ = (int16_t)level(beat->qrs.residual_log);
    *out++ = (int16_t)octaves(beat->qrs.residual_log - (classifier->qrs_residual >> 4));
    *out++ = beat->p.likeness_q8;
    *out++ = (int16_t)level(beat->p.b_log);
    *out++ = (int16_t)octaves(beat->p.a_log - beat->p.b_log);
    *out++ = (int16_t)octaves(beat->p.residual_log - (classifier->p_residual >> 4));
    *out++ = beat->t.likeness_q8;
    *out++ = (int16_t)octaves(beat->t.a_log - beat->t.b_log);
    *out++ = (int16_t)octaves(beat->t.residual_log - (classifier->t_residual >> 4));
    return out;
}

/* How steady the P waves have been, and how noisy the signal. The detector's doubt comes only as a
 * mean: for one beat, it would differ between the people it was trained on and strangers. */
static int16_t *describe_wearer(int16_t *out, const edgeecg_classifier_t *classifier,
                                const edgeecg_qrs_t *qrs) {
    *out++ = (int16_t)(classifier->p_likeness >> 4);
    *out++ = (int16_t)(classifier->quick_p_likeness >> 4);
    *out++ = (int16_t)level(classifier->p_residual >> 4);
    *out++ = (int16_t)level(classifier->qrs_residual >> 4);
    *out++ = (int16_t)level(classifier->t_residual >> 4);
    *out++ = (int16_t)(classifier->distance >> 3);
    *out++ = (int16_t)(classifier->doubt >> 4);
    *out++ = (int16_t)(128 * qrs->quality);
    return out;
}

static int16_t *describe_template(int16_t *out, const edgeecg_template_t *one) {
    *out++ = (int16_t)support(one);
    *out++ = one ? one->before : 0;
    *out++ = one ? one->after : 0;
    return out;
}

static int16_t *describe_templates(int16_t *out, const edgeecg_measures_t *beat) {
    const edgeecg_shape_t *own = beat->match ? &beat->match->shape : &beat->shape;
    const edgeecg_shape_t *rival = beat->rival ? &beat->rival->shape : &beat->shape;
    const edgeecg_comparison_t p =
        own == beat->usual ? beat->p : edgeecg_compare_p(&beat->shape, own);
    *out++ = (int16_t)(2 * beat->distance_q8);
    out = describe_template(out, beat->match);
    out = contrast(out, own, beat->usual);
    *out++ = beat->match ? p.likeness_q8 : 0;
    *out++ = (int16_t)level(p.b_log);
    out = describe_template(out, beat->dominant);
    *out++ = (int16_t)support(beat->rival);
    *out++ = (int16_t)(beat->shape.width_log - rival->width_log);
    *out++ = (int16_t)(beat->shape.height_log - rival->height_log);
    return out;
}

void edgeecg_classify_input(edgeecg_classifier_t *classifier, const edgeecg_measures_t *beat,
                            const edgeecg_qrs_t *qrs, int8_t *input) {
    int16_t features_q8[EDGEECG_CLASSIFY_FEATURES - EDGEECG_CLASSIFY_CARRIED];
    int16_t *out = describe_neighbours(features_q8, classifier, beat);
    out = describe_waves(out, classifier, beat);
    out = describe_wearer(out, classifier, qrs);
    out = describe_templates(out, beat);
    out = edgeecg_intervals_describe(out, &classifier->intervals, &beat->span);

    write_waveform(beat, input);
    int8_t *const features = input + EDGEECG_CLASSIFY_WAVEFORM_BYTES;
    int8_t *feature = features;
    for (const int16_t *value = features_q8; value < out; value++) {
        *feature++ = edgeecg_to_int8((*value + 2) >> 2);
    }
    for (int32_t at = 0; at < EDGEECG_CLASSIFY_CARRIED; at++) {
        *feature++ = classifier->carried[at];
        classifier->carried[at] = features[at];
    }
}

#endif
