#include "beat_stages.h"

#include "announce.h"
#include "label.h"
#include "rhythm_stages.h"
#include "waves/troughs.h"

#if EDGEECG_HOLDS_BEATS

#if EDGEECG_HAS(EDGEECG_STAGE_WAVES)
static void mark_absent(int16_t *waves, int first, int last) {
    for (int wave = first; wave <= last; wave++) {
        waves[wave] = EDGEECG_ABSENT;
    }
}

EDGEECG_OUTLINE void add_waves(edgeecg_t *ecg, const edgeecg_qrs_t *qrs,
                               const edgeecg_repeat_t *repeat, int16_t *waves) {
    edgeecg_limits_t limits;
    edgeecg_delineate_measure(&ecg->delineator, ecg->config, &ecg->history, qrs,
                              repeat->takes_limits ? NULL : &limits);
#if EDGEECG_REPEATS
    edgeecg_repeat_limits(repeat, &limits);
#endif
    edgeecg_delineate_place(&ecg->delineator, &ecg->history, qrs, &limits, waves);
    const int32_t r_age = edgeecg_age_of(ecg, qrs->tick, qrs->eighths);
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        if (waves[wave] != EDGEECG_ABSENT) {
            int16_t offset = edgeecg_ms_to_samples(ecg->config->rate_millihz, waves[wave]);
            int32_t age = r_age - offset;
            bool inside = age <= ecg->stretch.start_age && age > ecg->stretch.invented;
            waves[wave] = inside ? offset : EDGEECG_ABSENT;
        }
    }
    /* A wave that the start or the end of the stretch cuts is absent as a whole. */
    if (waves[EDGEECG_WAVE_P_ONSET] == EDGEECG_ABSENT) {
        mark_absent(waves, EDGEECG_WAVE_P_ONSET, EDGEECG_WAVE_P_OFFSET);
    }
    if (waves[EDGEECG_WAVE_T_OFFSET] == EDGEECG_ABSENT) {
        mark_absent(waves, EDGEECG_WAVE_T_ONSET, EDGEECG_WAVE_T_OFFSET);
    }
}
#endif

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)
/* The rhythm stages read the classifier's features, whichever network gives the label. */
EDGEECG_OUTLINE void classify(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, edgeecg_repeat_t *repeat,
                              int8_t *input, edgeecg_class_t *answer) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_classifier_t *classifier = &ecg->classifier;
    const bool learns = !EDGEECG_FEEDBACK(ecg, sustained);
    edgeecg_measures_t measures;
    if (!edgeecg_classify_measure(classifier, &ecg->history, qrs, learns, &measures)) {
        return;
    }
#if EDGEECG_REPEATS
    if (measures.match && learns && !config->every_beat) {
        edgeecg_repeat_judge(ecg->precedents, classifier, &measures,
                             EDGEECG_FEEDBACK(ecg, af_in_doubt), repeat);
    }
#endif
    const bool asks = config->models.classify && !repeat->takes_label;
    edgeecg_classify_input(classifier, &measures, &ecg->history, qrs, asks, input);
#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
    if (asks) {
        edgeecg_classify_label(config, input, answer);
    }
    edgeecg_repeat_label(repeat, answer);
#else
    (void)answer;
#endif
    if (learns) {
        edgeecg_classify_learn(classifier, &measures, qrs);
    }
}
#endif

EDGEECG_COLD void edgeecg_run_beat_stages(edgeecg_t *ecg, const edgeecg_qrs_t *qrs,
                                          edgeecg_event_t *event) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_beat_t *beat = &event->as.beat;
    const bool usable = qrs->quality != EDGEECG_QUALITY_UNUSABLE;
    edgeecg_label_evidence_t evidence;
    edgeecg_zero(&evidence, sizeof evidence);
    evidence.unusable = !usable;
    evidence.clipped = qrs->clearance < EDGEECG_CLIPPED_NEAR_FRAMES;
    edgeecg_repeat_t repeat;
    edgeecg_repeat_nothing(&repeat);

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)
    int8_t input[EDGEECG_CLASSIFY_INPUT_BYTES];
    if (EDGEECG_RUNS(ecg, EDGEECG_PART_SHAPES)) {
        classify(ecg, qrs, &repeat, input, &evidence.answer);
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
    if (!config->models.classify && config->models.pvc && usable) {
        edgeecg_pvc(config, qrs, &evidence.answer);
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_WAVES)
    if (config->models.delineate && usable) {
        add_waves(ecg, qrs, &repeat, beat->waves);
    }
#endif
    if (edgeecg_own_labelling(config) && usable) {
        edgeecg_own_label(&ecg->own, config, event->sample, &evidence.answer);
        evidence.answer_is_own = true;
    }
    if (EDGEECG_RUNS(ecg, EDGEECG_PART_NEXT_BEAT)) {
        edgeecg_keep_troughs(&ecg->history, qrs, beat);
        if (usable) {
            const int32_t row[] = {(int32_t)qrs->tick, repeat.takes_label, repeat.takes_limits};
            edgeecg_tap(config, EDGEECG_TAP_REPEAT, row, sizeof row);
        }
    }
#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)
    if (EDGEECG_RUNS(ecg, EDGEECG_PART_RHYTHMS)) {
        edgeecg_decide_label(&evidence,
                             beat); /* on the beat alone, for the rhythm stages to read */
        const bool may_have_p = edgeecg_rhythms_beat(
            ecg, qrs, input + EDGEECG_CLASSIFY_WAVEFORM_BYTES, event, &evidence);
        for (int wave = EDGEECG_WAVE_P_ONSET; !may_have_p && wave <= EDGEECG_WAVE_P_OFFSET;
             wave++) {
            beat->waves[wave] = EDGEECG_ABSENT;
        }
    }
#endif
    edgeecg_decide_label(&evidence, beat);
}

#endif
