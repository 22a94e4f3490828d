#include "watch.h"

#include "announce.h"
#include "classify/classify_features.h"
#include "edgeecg.h"
#include "rhythm/verdict.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

EDGEECG_COLD void edgeecg_watch_start(edgeecg_t *ecg) {
    edgeecg_watch_t *watch = &ecg->watch;
    const int64_t gap = ecg->samples - watch->ended;
    const int32_t overload = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_OVERLOAD_MS);
    if (gap > overload * (EDGEECG_WATCH_FORGETS_MS / EDGEECG_OVERLOAD_MS)) {
        edgeecg_zero(watch, sizeof *watch);
    }
    watch->drift_uv = 0;
    edgeecg_ventricular_start(&watch->ventricular, ecg->samples, ecg->history.now, gap <= overload);
    ecg->detector.period_ticks = watch->ventricular.period_ticks;
    ecg->quality.vouched = false;
}

static int64_t sample_of(const edgeecg_t *ecg, uint32_t tick) {
    return ecg->samples - edgeecg_age_of(ecg, tick, 0);
}

bool edgeecg_watch_admits(edgeecg_t *ecg, const edgeecg_detection_t *detection) {
    const edgeecg_candidate_t *found = &detection->candidate;
    if (!ecg->config->rhythm_models.ventricular) {
        return true;
    }
    edgeecg_qrs_t qrs;
    qrs.tick = found->tick;
    qrs.rr_ticks = detection->rr_ticks;
    qrs.qr_uv = found->qr_uv;
    qrs.rs_uv = found->rs_uv;
    qrs.certainty = detection->opinion.certainty;
    qrs.quality = ecg->quality.state;
    if (!edgeecg_ventricular_admits(&ecg->watch.ventricular, ecg->config, &qrs,
                                    sample_of(ecg, found->tick), ecg->linked)) {
        ecg->linked = false;
        return false;
    }
    return true;
}

void edgeecg_watch_beat(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, const int8_t *features,
                        edgeecg_event_t *beat) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_watch_t *watch = &ecg->watch;
    if (config->rhythm_models.ventricular) {
        edgeecg_ventricular_beat(
            &watch->ventricular, qrs, features[width_at] * (256 / width_steps) + width_origin,
            features[own_distance_to_usual_at] * (256 / own_distance_to_usual_steps), beat);
    }
    if (!beat->as.beat.rr_ms || watch->ventricular.sustained) {
        edgeecg_af_break(&watch->af, config);
    }
    if (!watch->ventricular.sustained) {
        edgeecg_recent_add_beat(&watch->recent, &beat->as.beat, features, config->rate_millihz);
        if (config->rhythm_models.af) {
            edgeecg_af_beat(&watch->af, config, &watch->recent, beat);
        }
    }
    /* In AF, an early beat is an ordinary one. A user's own network is left to its opinion. */
    if (watch->af.believed && beat->as.beat.label == EDGEECG_LABEL_S &&
        !edgeecg_own_labelling(config)) {
        beat->as.beat.label = EDGEECG_LABEL_N;
    }
    /* What looks like a P wave is then none. */
    if (edgeecg_af_goes_on(&watch->af) || watch->ventricular.sustained) {
        for (int wave = EDGEECG_WAVE_P_ONSET; wave <= EDGEECG_WAVE_P_OFFSET; wave++) {
            beat->as.beat.waves[wave] = EDGEECG_ABSENT;
        }
    }
}

edgeecg_error_t edgeecg_verdict(edgeecg_t *ecg, edgeecg_verdict_t *verdict) {
    if (!ecg || !ecg->config || !verdict) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (!ecg->config->rhythm_models.verdict) {
        return EDGEECG_ERROR_MODEL;
    }
    edgeecg_give_verdict(&ecg->watch.recent, ecg->config, ecg->watch.ventricular.found, verdict);
    return EDGEECG_OK;
}

static void announce_verdict(edgeecg_t *ecg) {
    edgeecg_event_t event;
    edgeecg_zero(&event, sizeof event);
    event.sample = sample_of(ecg, ecg->history.now);
    event.kind = EDGEECG_EVENT_VERDICT;
    ecg->watch.seconds = 0;
    if (edgeecg_verdict(ecg, &event.as.verdict) == EDGEECG_OK) {
        ecg->config->on_event(ecg->config->user, &event);
    }
}

/* The low-pass turns the hum of a loose lead into silence. Its input still has it. */
static bool humming(const edgeecg_t *ecg) {
    int32_t before = 0, after = 0;
    for (int i = 1; i < 2 * EDGEECG_LOWPASS_DELAY_TICKS; i++) {
        const edgeecg_lane_t *levels = ecg->stretch.conditioner.levels;
        before += edgeecg_abs(levels[i] - levels[i - 1]);
        after += edgeecg_abs(edgeecg_history_at(&ecg->history, ecg->history.now, -i) -
                             edgeecg_history_at(&ecg->history, ecg->history.now, -i - 1));
    }
    return edgeecg_log2_q8((uint32_t)edgeecg_max(before - 8 * after, 0)) >
           ecg->watch.ventricular.habits.height - EDGEECG_FAINT_BEAT_Q8;
}

/* Runs the ventricular stage, and has the detector and the quality follow what it finds. */
static EDGEECG_COLD void follow_ventricular(edgeecg_t *ecg) {
    edgeecg_ventricular_t *stage = &ecg->watch.ventricular;
    const int32_t drift_log = edgeecg_log2_q8((uint32_t)edgeecg_abs(ecg->watch.drift_uv) >> 2);
    edgeecg_second_t second; /* an initialiser would make Clang call memset for the padding */
    second.sample = sample_of(ecg, ecg->history.now);
    second.unusable = ecg->quality.state == EDGEECG_QUALITY_UNUSABLE;
    second.lead_off = edgeecg_quality_flat(ecg->stretch.conditioner.still_frames) ||
                      drift_log > stage->habits.height + EDGEECG_RAILED_Q8;
    second.humming = humming(ecg);
    edgeecg_ventricular_second(stage, ecg->config, &ecg->history, &second);
    ecg->detector.period_ticks = stage->period_ticks;
    ecg->quality.vouched = edgeecg_ventricular_vouches(stage);
    if (!ecg->quality.vouched) {
        return;
    }
    if (second.unusable) {
        const int64_t age = ecg->samples - stage->episode.sample;
        ecg->quality.state = EDGEECG_QUALITY_NOISY;
        edgeecg_announce_quality(ecg, age < EDGEECG_OLDEST_AGE ? (int32_t)age : EDGEECG_OLDEST_AGE);
    }
    /* No later change of quality may reach back into the episode. */
    const int32_t second_ago = (int32_t)((uint32_t)ecg->samples - stage->moments[1].sample);
    ecg->stretch.settled_age = edgeecg_min(ecg->stretch.settled_age, second_ago);
}

EDGEECG_OUTLINE EDGEECG_COLD void end_second(edgeecg_t *ecg) {
    edgeecg_watch_t *watch = &ecg->watch;
    watch->frames = 0;
    if (ecg->config->rhythm_models.ventricular) {
        follow_ventricular(ecg);
    }
    const uint32_t state = ecg->quality.state;
    if (!ecg->linked && !ecg->completion.count) {
        edgeecg_af_break(&watch->af, ecg->config);
    }
    edgeecg_recent_add_second(
        &watch->recent, (state == EDGEECG_QUALITY_NOISY ? EDGEECG_SECOND_NOISY : 0u) |
                            (state == EDGEECG_QUALITY_UNUSABLE ? EDGEECG_SECOND_UNUSABLE : 0u) |
                            (watch->ventricular.found ? EDGEECG_SECOND_GRAVE : 0u));
    watch->ventricular.found = false;
    if (++watch->seconds == EDGEECG_VERDICT_EVERY_SECONDS) {
        announce_verdict(ecg);
    }
}

void edgeecg_watch_frame(edgeecg_t *ecg) {
    edgeecg_watch_t *watch = &ecg->watch;
    /* The high-pass leaks a quarter of its level in a frame, so this sum undoes it. It is taken
     * after the low-pass, or hum would alias to a drift. */
    watch->drift_uv += edgeecg_history_at(&ecg->history, ecg->history.now, -1) -
                       (watch->drift_uv >> EDGEECG_DRIFT_FRAMES_LOG2);
    if (ecg->running && ++watch->frames >= EDGEECG_SECOND_FRAMES && edgeecg_watching(ecg->config)) {
        end_second(ecg);
    }
}

EDGEECG_COLD void edgeecg_watch_end(edgeecg_t *ecg) {
    edgeecg_watch_t *watch = &ecg->watch;
    if (!edgeecg_watching(ecg->config)) {
        return;
    }
    watch->ended = sample_of(ecg, ecg->history.now);
    const uint32_t last_tick = ecg->history.now - ecg->stretch.padding * EDGEECG_FRAME_TICKS;
    edgeecg_ventricular_break(&watch->ventricular, ecg->config, watch->ended, last_tick);
    edgeecg_af_break(&watch->af, ecg->config);
    announce_verdict(ecg);
}

#endif
