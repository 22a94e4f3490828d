#include "rhythm_stages.h"

#include "announce.h"
#include "classify/classify_features.h"
#include "edgeecg.h"

#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)

EDGEECG_OUTLINE int64_t sample_of(const edgeecg_t *ecg, uint32_t tick) {
    return ecg->samples - edgeecg_age_of(ecg, tick, 0);
}

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)

static void note_grave_rhythm(edgeecg_t *ecg) {
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
    edgeecg_recent_mark_grave(&ecg->rhythms.recent);
#else
    (void)ecg;
#endif
}

/* Returns whether that changes the signal's quality. */
EDGEECG_OUTLINE EDGEECG_COLD bool hand_feedback_back(edgeecg_t *ecg, bool may_be_grave) {
    edgeecg_ventricular_feedback(&ecg->rhythms.ventricular, &ecg->rhythms.feedback);
    ecg->rhythms.feedback.grave &= may_be_grave;
    edgeecg_detect_take_feedback(&ecg->detector, &ecg->rhythms.feedback);
    return edgeecg_quality_take_feedback(&ecg->quality, &ecg->rhythms.feedback);
}

EDGEECG_COLD bool edgeecg_rhythms_admits(edgeecg_t *ecg, const edgeecg_detection_t *detection) {
    if (!ecg->config->rhythm_models.ventricular) {
        return true;
    }
    const edgeecg_admission_t admission =
        edgeecg_ventricular_admit(&ecg->rhythms.ventricular, ecg->config, detection,
                                  (edgeecg_quality_state_t)ecg->quality.state,
                                  sample_of(ecg, detection->candidate.tick), ecg->linked);
    if (admission == EDGEECG_BEAT_REVEALS_ASYSTOLE) {
        note_grave_rhythm(ecg);
    } else if (admission == EDGEECG_BEAT_REFUSED) {
        ecg->linked = false;
        return false;
    }
    return true;
}

/* The low-pass turns the hum of a loose lead into silence. Its input still has it. */
static int32_t hum_log(const edgeecg_t *ecg) {
    int32_t before = 0, after = 0;
    for (int i = 1; i < 2 * EDGEECG_LOWPASS_DELAY_TICKS; i++) {
        const edgeecg_lane_t *levels = ecg->stretch.conditioner.levels;
        before += edgeecg_abs(levels[i] - levels[i - 1]);
        after += edgeecg_abs(edgeecg_history_at(&ecg->history, ecg->history.now, -i) -
                             edgeecg_history_at(&ecg->history, ecg->history.now, -i - 1));
    }
    return edgeecg_log2_q8((uint32_t)edgeecg_max(before - 8 * after, 0));
}

static EDGEECG_COLD void run_ventricular(edgeecg_t *ecg) {
    edgeecg_ventricular_t *stage = &ecg->rhythms.ventricular;
    edgeecg_second_t second; /* an initialiser would make Clang call memset for the padding */
    second.sample = sample_of(ecg, ecg->history.now);
    second.drift_log = edgeecg_log2_q8((uint32_t)edgeecg_abs(ecg->rhythms.drift_uv) >> 2);
    second.hum_log = hum_log(ecg);
    second.unusable = ecg->quality.state == EDGEECG_QUALITY_UNUSABLE;
    second.flat = edgeecg_quality_flat(ecg->stretch.conditioner.still_frames);
    if (edgeecg_ventricular_second(stage, ecg->config, &ecg->history, &second)) {
        note_grave_rhythm(ecg);
    }
    if (hand_feedback_back(ecg, true)) {
        const int64_t age = ecg->samples - stage->episode.sample;
        edgeecg_announce_quality(ecg, age < EDGEECG_OLDEST_AGE ? (int32_t)age : EDGEECG_OLDEST_AGE);
    }
    if (ecg->rhythms.feedback.grave) {
        /* No later change of quality may reach back into the episode. */
        const int32_t second_ago = (int32_t)((uint32_t)ecg->samples - stage->moments[1].sample);
        ecg->stretch.settled_age = edgeecg_min(ecg->stretch.settled_age, second_ago);
    }
}

#endif

#if EDGEECG_HAS(EDGEECG_STAGE_AF)
#define break_af(ecg) edgeecg_af_break(&(ecg)->rhythms.af, (ecg)->config)
#else
#define break_af(ecg) ((void)0)
#endif

#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)

EDGEECG_COLD edgeecg_error_t edgeecg_verdict(edgeecg_t *ecg, edgeecg_verdict_t *verdict) {
    if (!ecg || !ecg->config || !verdict) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (!ecg->config->rhythm_models.verdict) {
        return EDGEECG_ERROR_MODEL;
    }
    edgeecg_give_verdict(&ecg->rhythms.recent, ecg->config, verdict);
    return EDGEECG_OK;
}

static void announce_verdict(edgeecg_t *ecg) {
    edgeecg_event_t event;
    edgeecg_zero(&event, sizeof event);
    event.sample = sample_of(ecg, ecg->history.now);
    event.kind = EDGEECG_EVENT_VERDICT;
    ecg->rhythms.seconds = 0;
    if (edgeecg_verdict(ecg, &event.as.verdict) == EDGEECG_OK) {
        ecg->config->on_event(ecg->config->user, &event);
    }
}

#endif

EDGEECG_COLD void edgeecg_rhythms_start(edgeecg_t *ecg) {
    edgeecg_rhythms_t *rhythms = &ecg->rhythms;
    const int64_t gap = ecg->samples - rhythms->stretch_end;
    const int32_t overload = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_OVERLOAD_MS);
    if (gap > overload * (EDGEECG_OTHER_WEARER_MS / EDGEECG_OVERLOAD_MS)) {
        edgeecg_zero(rhythms, sizeof *rhythms);
    }
    rhythms->drift_uv = 0;
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    rhythms->feedback.af_in_doubt =
        ecg->config->rhythm_models.af && edgeecg_af_in_doubt(&rhythms->af);
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    edgeecg_ventricular_start(&rhythms->ventricular, ecg->samples, ecg->history.now,
                              gap <= overload);
    hand_feedback_back(ecg, false); /* no rhythm explains the new signal before its first second */
#endif
}

EDGEECG_COLD bool edgeecg_rhythms_beat(edgeecg_t *ecg, const edgeecg_qrs_t *qrs,
                                       const int8_t *features, const edgeecg_event_t *beat,
                                       edgeecg_label_evidence_t *evidence) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_rhythms_t *rhythms = &ecg->rhythms;
    if (qrs->quality == EDGEECG_QUALITY_UNUSABLE) {
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
        edgeecg_recent_add_unusable_beat(&rhythms->recent);
#endif
        return true;
    }
    const bool sustained = EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR) && rhythms->feedback.sustained;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    if (config->rhythm_models.ventricular) {
        evidence->in_ventricular_rhythm = edgeecg_ventricular_beat(
            &rhythms->ventricular, qrs, features[width_at] * (256 / width_steps) + width_origin,
            features[own_distance_to_usual_at] * (256 / own_distance_to_usual_steps), beat);
        evidence->rhythm_confidence = edgeecg_ventricular_confidence(&rhythms->ventricular);
    }
#endif
    if (sustained || !beat->as.beat.rr_ms) {
        break_af(ecg);
    }
#if EDGEECG_HAS(EDGEECG_PART_RECENT)
    if (!sustained) {
        edgeecg_recent_add_beat(&rhythms->recent, &beat->as.beat, features, config->rate_millihz);
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    if (!sustained && config->rhythm_models.af) {
        edgeecg_af_beat(&rhythms->af, config, &rhythms->recent, beat);
        rhythms->feedback.af_in_doubt = edgeecg_af_in_doubt(&rhythms->af);
    }
    evidence->in_af = rhythms->af.believed;
    return !sustained && !edgeecg_af_goes_on(&rhythms->af);
#else
    (void)evidence;
    return !sustained;
#endif
}

EDGEECG_OUTLINE EDGEECG_COLD void end_second(edgeecg_t *ecg) {
    ecg->rhythms.frames = 0;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    if (ecg->config->rhythm_models.ventricular) {
        run_ventricular(ecg);
    }
#endif
    if (!ecg->linked && !ecg->queue.count) {
        break_af(ecg);
    }
#if EDGEECG_HAS(EDGEECG_PART_RECENT)
    const uint32_t state = ecg->quality.state;
    edgeecg_recent_add_second(
        &ecg->rhythms.recent,
        (state == EDGEECG_QUALITY_NOISY ? EDGEECG_SECOND_NOISY : 0u) |
            (state == EDGEECG_QUALITY_UNUSABLE ? EDGEECG_SECOND_UNUSABLE : 0u));
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
    if (++ecg->rhythms.seconds == EDGEECG_VERDICT_EVERY_SECONDS) {
        announce_verdict(ecg);
    }
#endif
}

void edgeecg_rhythms_frame(edgeecg_t *ecg) {
    edgeecg_rhythms_t *rhythms = &ecg->rhythms;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    /* The high-pass leaks a quarter of its level in a frame, so this sum undoes it. It is taken
     * after the low-pass, or hum would alias to a drift. */
    rhythms->drift_uv += edgeecg_history_at(&ecg->history, ecg->history.now, -1) -
                         (rhythms->drift_uv >> EDGEECG_DRIFT_FRAMES_LOG2);
#endif
    if (ecg->running && ++rhythms->frames >= EDGEECG_SECOND_FRAMES &&
        EDGEECG_RUNS(ecg, EDGEECG_PART_RHYTHMS)) {
        end_second(ecg);
    }
}

EDGEECG_COLD void edgeecg_rhythms_end(edgeecg_t *ecg) {
    ecg->rhythms.stretch_end = sample_of(ecg, ecg->history.now);
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    const uint32_t last_tick = ecg->history.now - ecg->stretch.padding * EDGEECG_FRAME_TICKS;
    if (edgeecg_ventricular_break(&ecg->rhythms.ventricular, ecg->config, ecg->rhythms.stretch_end,
                                  last_tick)) {
        note_grave_rhythm(ecg);
    }
#endif
    break_af(ecg);
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
    announce_verdict(ecg);
#endif
}

#endif
