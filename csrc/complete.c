#include "complete.h"

#include "announce.h"
#include "classify/pvc.h"
#include "stage.h"
#include "watch.h"
#include "waves/delineate.h"
#include "waves/troughs.h"

#if EDGEECG_HOLDS_BEATS

EDGEECG_INLINE void add_own_label(edgeecg_t *ecg, const edgeecg_qrs_t *qrs,
                                  edgeecg_event_t *event) {
    (void)ecg, (void)event;
    if (edgeecg_own_labelling(ecg->config) && qrs->quality != EDGEECG_QUALITY_UNUSABLE) {
        edgeecg_own_label(&ecg->own, ecg->config, event);
    }
}

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

static void mark_absent(int16_t *waves, int first, int last) {
    for (int wave = first; wave <= last; wave++) {
        waves[wave] = EDGEECG_ABSENT;
    }
}

EDGEECG_OUTLINE void add_waves(edgeecg_t *ecg, const edgeecg_qrs_t *qrs,
                               const edgeecg_repeat_t *repeat, int16_t *waves) {
    edgeecg_delineator_t *delineator = &ecg->completion.delineator;
    edgeecg_limits_t limits;
    edgeecg_delineate_measure(delineator, ecg->config, &ecg->history, qrs,
                              repeat->takes_limits ? NULL : &limits);
    edgeecg_repeat_limits(repeat, &limits);
    edgeecg_delineate_place(delineator, &ecg->history, qrs, &limits, waves);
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

/* The rhythm stages read the classifier's features, whichever network gives the label. */
EDGEECG_OUTLINE void classify(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, edgeecg_repeat_t *repeat,
                              int8_t *input, edgeecg_beat_t *beat) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_classifier_t *classifier = &ecg->completion.classifier;
    const bool learns = !ecg->watch.ventricular.sustained;
    edgeecg_measures_t measures;
    if (!edgeecg_classify_measure(classifier, &ecg->history, qrs, learns, &measures)) {
        return;
    }
    if (measures.match && learns && !config->every_beat) {
        edgeecg_repeat_judge(ecg->completion.precedents, classifier, &measures,
                             config->rhythm_models.af && edgeecg_af_in_doubt(&ecg->watch.af),
                             repeat);
    }
    const bool asks = config->models.classify && !repeat->takes_label;
    edgeecg_classify_input(classifier, &measures, &ecg->history, qrs, asks, input);
    if (asks) {
        edgeecg_classify_label(config, input, beat);
    }
    edgeecg_repeat_label(repeat, beat);
    if (learns) {
        edgeecg_classify_learn(classifier, &measures, qrs);
    }
}

static void describe(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, edgeecg_event_t *event) {
    const edgeecg_config_t *config = ecg->config;
    const bool usable = qrs->quality != EDGEECG_QUALITY_UNUSABLE;
    edgeecg_beat_t *beat = &event->as.beat;
    int8_t input[EDGEECG_CLASSIFY_INPUT_BYTES];
    edgeecg_repeat_t repeat;
    edgeecg_repeat_nothing(&repeat);
    if (config->models.classify || edgeecg_watching(config)) {
        classify(ecg, qrs, &repeat, input, beat);
    }
    if (!config->models.classify && config->models.pvc) {
        edgeecg_pvc(config, qrs, beat);
    }
    if (config->models.delineate && usable) {
        add_waves(ecg, qrs, &repeat, beat->waves);
    }
    edgeecg_keep_troughs(&ecg->history, qrs, beat);
    if (qrs->clearance < EDGEECG_CLIPPED_NEAR_FRAMES && beat->label != EDGEECG_LABEL_N) {
        beat->label = EDGEECG_LABEL_Q; /* the shape may be the amplifier's */
    }
    add_own_label(ecg, qrs, event);
    if (!usable) {
        edgeecg_recent_add_unusable_beat(&ecg->watch.recent);
        return;
    }
    const int32_t row[] = {(int32_t)qrs->tick, repeat.takes_label, repeat.takes_limits};
    edgeecg_tap(config, EDGEECG_TAP_REPEAT, row, sizeof row);
    if (edgeecg_watching(config)) {
        edgeecg_watch_beat(ecg, qrs, input + EDGEECG_CLASSIFY_WAVEFORM_BYTES, event);
    }
}

EDGEECG_INLINE void run_stages(edgeecg_t *ecg, const edgeecg_config_t *config,
                               edgeecg_pending_t *beat, edgeecg_event_t *event) {
    beat->qrs.clearance = edgeecg_rails_clearance(
        &ecg->stretch.rails, edgeecg_ticks_between(beat->qrs.tick, ecg->history.now));
    describe(ecg, &beat->qrs, event);
    config->on_event(config->user, event);

    if (!beat->rr_ms) {
        edgeecg_rhythm_break(&ecg->completion.rhythm, config);
    }
    if (beat->qrs.quality != EDGEECG_QUALITY_UNUSABLE) {
        edgeecg_rhythm_beat(&ecg->completion.rhythm, config, event);
    }
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_IDENTITY
    if (config->models.embed) {
        edgeecg_identify_beat(&ecg->identifier, config, &ecg->history, &beat->qrs, event);
    }
#endif
}

#else

#define run_stages(ecg, config, beat, event) ((void)0)

#endif

/* Whether a user's network is all that beats wait for. */
EDGEECG_INLINE bool only_own(const edgeecg_config_t *config) {
    (void)config;
    return edgeecg_own_labelling(config) && !edgeecg_completing(config);
}

static EDGEECG_COLD void complete_oldest(edgeecg_t *ecg) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_completion_t *completion = &ecg->completion;
    edgeecg_pending_t *beat = &completion->pending[completion->first];
    completion->first = completion->first + 1 == EDGEECG_PENDING_BEATS ? 0 : completion->first + 1;
    if (--completion->count) {
        beat->qrs.next_rr_ticks = completion->pending[completion->first].qrs.rr_ticks;
    }

    edgeecg_event_t event;
    edgeecg_describe_beat(ecg, beat, &event);
    if (only_own(config)) {
        add_own_label(ecg, &beat->qrs, &event);
        config->on_event(config->user, &event);
    } else {
        run_stages(ecg, config, beat, &event);
    }
}

void edgeecg_complete_add(edgeecg_t *ecg, const edgeecg_pending_t *beat) {
    edgeecg_completion_t *completion = &ecg->completion;
    if (completion->count == EDGEECG_PENDING_BEATS) {
        complete_oldest(ecg);
    }
    completion->pending[(completion->first + completion->count++) % EDGEECG_PENDING_BEATS] = *beat;
}

/* One beat a frame spreads the work of a backlog, unless more are out of time. */
static bool oldest_is_due(const edgeecg_t *ecg, bool first_of_frame) {
    const edgeecg_completion_t *completion = &ecg->completion;
    int32_t age =
        edgeecg_ticks_between(completion->pending[completion->first].qrs.tick, ecg->history.now);
    if (age >= EDGEECG_TICKS(EDGEECG_COMPLETE_WITHIN_MS)) {
        return true;
    }
    if (edgeecg_own_labelling(ecg->config) &&
        age * EDGEECG_TICK_MS <= edgeecg_own_reach_ms(ecg->config->own)) {
        return false;
    }
    return first_of_frame && (only_own(ecg->config) ||
                              (completion->count > 1 && age > EDGEECG_TICKS(EDGEECG_AFTER_R_MS)));
}

void edgeecg_complete(edgeecg_t *ecg, bool ended) {
    edgeecg_completion_t *completion = &ecg->completion;
    for (bool first = true; completion->count && (ended || oldest_is_due(ecg, first));
         first = false) {
        complete_oldest(ecg);
    }
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
    if (!completion->count && (ended || !ecg->linked)) {
        edgeecg_rhythm_break(&completion->rhythm, ecg->config);
    }
#endif
}

#endif
