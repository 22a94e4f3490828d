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
EDGEECG_OUTLINE EDGEECG_COLD bool hand_feedback_back(edgeecg_t *ecg) {
    edgeecg_ventricular_feedback(&ecg->rhythms.ventricular, &ecg->rhythms.feedback);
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

static EDGEECG_COLD void run_ventricular(edgeecg_t *ecg) {
    edgeecg_ventricular_t *stage = &ecg->rhythms.ventricular;
    edgeecg_second_t second; /* an initialiser would make Clang call memset for the padding */
    second.sample = sample_of(ecg, ecg->history.now);
    second.unusable = ecg->quality.state == EDGEECG_QUALITY_UNUSABLE;
    second.lead_off = ecg->quality.lead_off;
    second.hides = ecg->stretch.rails.clipped_frames << (32 - EDGEECG_SECOND_FRAMES) != 0;
    if (edgeecg_ventricular_second(stage, ecg->config, &ecg->history, &second)) {
        note_grave_rhythm(ecg);
    }
    if (hand_feedback_back(ecg)) {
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
    const uint32_t gap_ms = edgeecg_samples_to_ms(ecg->config->rate_millihz, ecg->interruption.gap);
    if (gap_ms > EDGEECG_BREAK_MS) {
        edgeecg_zero(rhythms, sizeof *rhythms);
    }
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    rhythms->feedback.af_in_doubt =
        ecg->config->rhythm_models.af && edgeecg_af_in_doubt(&rhythms->af);
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    const bool joined = ecg->interruption.brief;
    edgeecg_ventricular_start(&rhythms->ventricular, ecg->samples, ecg->history.now, gap_ms,
                              joined);
    hand_feedback_back(ecg);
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
#if EDGEECG_HAS(EDGEECG_PART_RECENT)
    if (!sustained) {
        edgeecg_recent_add_beat(&rhythms->recent, &beat->as.beat, features, config->rate_millihz);
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    if (sustained) {
        edgeecg_af_break(&rhythms->af, config);
    } else if (config->rhythm_models.af) {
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
    if (ecg->running && ++rhythms->frames >= EDGEECG_SECOND_FRAMES &&
        EDGEECG_RUNS(ecg, EDGEECG_PART_RHYTHMS)) {
        end_second(ecg);
    }
}

EDGEECG_COLD void edgeecg_rhythms_end(edgeecg_t *ecg) {
    (void)ecg;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    const uint32_t invented_ms =
        edgeecg_samples_to_ms(ecg->config->rate_millihz, (uint32_t)ecg->stretch.invented);
    if (edgeecg_ventricular_end(&ecg->rhythms.ventricular, ecg->config,
                                sample_of(ecg, ecg->history.now), ecg->history.now, invented_ms)) {
        note_grave_rhythm(ecg);
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
    announce_verdict(ecg);
#endif
}

#endif
