#include "classify.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)

/* From centre to centre; 0 when unknown. */
static int32_t interval(int32_t ticks, int32_t from_q4, int32_t to_q4) {
    return ticks ? edgeecg_log2_q8((uint32_t)edgeecg_max(16 * ticks + to_q4 - from_q4, 16)) : 0;
}

static void cut(edgeecg_classifier_t *classifier, const edgeecg_history_t *history,
                const edgeecg_qrs_t *qrs, edgeecg_measures_t *beat) {
    edgeecg_cut_shape_t *own = &classifier->cuts[classifier->turn];
    edgeecg_cut_shape_t *next = &classifier->cuts[classifier->turn ^= 1];
    const int32_t last_q4 = next->centre_q4;
    if (!classifier->knew_next) {
        edgeecg_shape_begin(own, history, qrs->tick);
    }
    edgeecg_shape_finish(own, history, qrs->tick);
    edgeecg_shape_begin(next, history, qrs->tick + qrs->next_rr_ticks);
    classifier->knew_next = qrs->next_rr_ticks != 0;
    beat->shape = &own->shape;
    beat->next = &next->shape;
    beat->centre_q4 = own->centre_q4;
    const int32_t both =
        qrs->rr_ticks && qrs->next_rr_ticks ? qrs->rr_ticks + qrs->next_rr_ticks : 0;
    beat->span.before = interval(qrs->rr_ticks, last_q4, own->centre_q4);
    beat->span.after = interval(qrs->next_rr_ticks, own->centre_q4, next->centre_q4);
    beat->span.both = interval(both, last_q4, next->centre_q4);
}

static void compare(edgeecg_template_t *templates, edgeecg_measures_t *beat) {
    const edgeecg_shape_t *shape = beat->shape;
    beat->dominant = edgeecg_templates_dominant(templates, NULL);
    beat->rival = edgeecg_templates_dominant(templates, beat->dominant);
    beat->usual = beat->dominant ? &beat->dominant->shape : shape;
    beat->match = edgeecg_templates_match(templates, shape, &beat->distance_q8);
    beat->p = edgeecg_compare_p(shape->points, beat->usual->points);
    beat->qrs = edgeecg_shape_compare(shape->points, beat->usual->points, EDGEECG_SHAPE_QRS,
                                      EDGEECG_SHAPE_T, 1);
    beat->t = edgeecg_compare_t(shape->points, beat->usual->points);
}

#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
void edgeecg_classify_label(const edgeecg_config_t *config, const int8_t *input,
                            edgeecg_class_t *answer) {
    const int8_t *const inputs[] = {input, input + EDGEECG_CLASSIFY_WAVEFORM_BYTES};
    int8_t output[EDGEECG_CLASSIFY_CLASSES];
    edgeecg_infer(config, config->models.classify, EDGEECG_TAP_CLASSIFY_INPUT, inputs, output);
    uint8_t best = EDGEECG_LABEL_N;
    for (uint8_t other = 1; other < EDGEECG_CLASSIFY_CLASSES; other++) {
        best = output[other] > output[best] ? other : best;
    }
    answer->label = best;
    answer->confidence = (uint8_t)(output[best] + 128);
}
#endif

static edgeecg_timing_t timing_of(const edgeecg_intervals_t *intervals,
                                  const edgeecg_span_t *span) {
    const int32_t first = span->after ? span->after : span->before;
    const int32_t mean = intervals->count ? intervals->mean >> 4 : first;
    edgeecg_timing_t timing;
    timing.interval = span->before;
    timing.before = span->before ? span->before - mean : 0;
    timing.after = span->after ? span->after - mean : 0;
    /* Premature at 0.84 of the mean interval, and on time from 0.96. */
    timing.timely_q8 = edgeecg_clamp(edgeecg_quotient(16 * (timing.before + 64), 3), 0, 256);
    return timing;
}

EDGEECG_COLD void edgeecg_classify_learn(edgeecg_classifier_t *classifier,
                                         const edgeecg_measures_t *beat, const edgeecg_qrs_t *qrs) {
    const edgeecg_timing_t timing = timing_of(&classifier->intervals, &beat->span);
    const bool dominant = beat->match == beat->dominant;
#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
    edgeecg_course_add(&classifier->course, &classifier->intervals, dominant ? beat->shape : NULL,
                       &beat->span);
#endif
    if (beat->span.before) {
        edgeecg_intervals_add(&classifier->intervals, beat->span.before,
                              dominant && classifier->last_dominant);
    }
    classifier->last_dominant = dominant;
    edgeecg_average(&classifier->distance, beat->distance_q8, 8);
    edgeecg_average(&classifier->doubt, 255 - qrs->certainty, 8);
    if (beat->match && dominant) {
        const int32_t count = classifier->matched = edgeecg_min(classifier->matched + 1, 24);
        const int32_t fewer = edgeecg_min(count, 12);
        edgeecg_average(&classifier->p_likeness, beat->p.likeness_q8, count);
        edgeecg_average(&classifier->quick_p_likeness, beat->p.likeness_q8, edgeecg_min(count, 4));
        edgeecg_average(&classifier->p_residual, beat->p.residual_log, fewer);
        edgeecg_average(&classifier->qrs_residual, beat->qrs.residual_log, fewer);
        edgeecg_average(&classifier->t_residual, beat->t.residual_log, fewer);
    }
    edgeecg_templates_learn(classifier->templates, beat->match, beat->shape, &timing);
}

EDGEECG_COLD bool edgeecg_classify_measure(edgeecg_classifier_t *classifier,
                                           const edgeecg_history_t *history,
                                           const edgeecg_qrs_t *qrs, bool learns,
                                           edgeecg_measures_t *beat) {
    if (!qrs->rr_ticks && learns) {
        /* The electrodes may have moved, so a new shape must be able to take over soon. */
        edgeecg_templates_fade(classifier->templates, 2);
    }
    if (qrs->quality == EDGEECG_QUALITY_UNUSABLE) {
        classifier->cuts[classifier->turn ^ 1].centre_q4 = 0;
        classifier->knew_next = classifier->last_dominant = false;
        return false;
    }
    cut(classifier, history, qrs, beat);
    compare(classifier->templates, beat);
    return true;
}

#endif
