#include "announce.h"

#include "label.h"
#include "stage.h"

int32_t edgeecg_age_of(const edgeecg_t *ecg, uint32_t tick, int32_t eighths) {
    int32_t ticks = edgeecg_clamp(edgeecg_ticks_between(tick, ecg->history.now), 0, 2100);
    int32_t age = edgeecg_clock_age(&ecg->stretch.resampler, (uint32_t)ticks, eighths);
    return edgeecg_clamp(age, ecg->stretch.invented + 1, ecg->stretch.start_age);
}

static void begin_event(const edgeecg_t *ecg, edgeecg_event_t *event, uint32_t kind, int32_t age) {
    event->sample = ecg->samples - (uint32_t)age;
    event->kind = kind;
}

void edgeecg_announce_quality(edgeecg_t *ecg, int32_t age) {
    edgeecg_event_t event;
    ecg->stretch.settled_age = edgeecg_min(age, ecg->stretch.settled_age);
    begin_event(ecg, &event, EDGEECG_EVENT_QUALITY, ecg->stretch.settled_age);
    edgeecg_zero(&event.as, sizeof event.as);
    event.as.quality = ecg->quality.state;
    ecg->config->on_event(ecg->config->user, &event);
#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)
    edgeecg_silence_quality(&ecg->silence, ecg->config, &event,
                            (uint32_t)ecg->detector.levels.usual_rr * EDGEECG_TICK_MS / 16);
#endif
    if (ecg->quality.state >= EDGEECG_QUALITY_UNUSABLE) {
        ecg->linked = false;
    }
}

static void describe(const edgeecg_t *ecg, const edgeecg_pending_t *beat, edgeecg_event_t *event) {
    const edgeecg_qrs_t *qrs = &beat->qrs;
    const uint32_t rate_millihz = ecg->config->rate_millihz;
    begin_event(ecg, event, EDGEECG_EVENT_BEAT, edgeecg_age_of(ecg, qrs->tick, qrs->eighths));
    edgeecg_beat_t *out = &event->as.beat; /* which fills the union */
    const edgeecg_label_evidence_t evidence = {.unusable =
                                                   qrs->quality == EDGEECG_QUALITY_UNUSABLE};
    edgeecg_decide_label(&evidence, out);
    out->rr_ms = beat->rr_ms;
    out->q = edgeecg_ms_to_samples(rate_millihz, qrs->q_ticks * EDGEECG_TICK_MS);
    out->s = edgeecg_ms_to_samples(rate_millihz, qrs->s_ticks * EDGEECG_TICK_MS);
    out->qr_uv = qrs->qr_uv;
    out->rs_uv = qrs->rs_uv;
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        out->waves[wave] = EDGEECG_ABSENT;
    }
}

/* Left out where nothing calls it, so that the minimal profile can inline `describe`. */
#if EDGEECG_HOLDS_BEATS
void edgeecg_describe_beat(const edgeecg_t *ecg, const edgeecg_pending_t *beat,
                           edgeecg_event_t *event) {
    describe(ecg, beat, event);
}
#endif

EDGEECG_COLD bool edgeecg_announce_beat(edgeecg_t *ecg, const edgeecg_detection_t *detection,
                                        edgeecg_pending_t *pending) {
    const edgeecg_config_t *config = ecg->config;
    const edgeecg_candidate_t *found = &detection->candidate;
    const bool usable = ecg->quality.state != EDGEECG_QUALITY_UNUSABLE;
    /* Without the network to tell them apart, only a tall peak in plain noise is reported. */
    if (!edgeecg_confirming(config) && ecg->quality.evidence < EDGEECG_DB(EDGEECG_NOTHING_DB) &&
        found->prominence < EDGEECG_DB(EDGEECG_USABLE_DB)) {
        return false;
    }
    const uint16_t rr_ticks = ecg->linked ? detection->rr_ticks : 0;
    const int32_t rr_eighths = rr_ticks ? 8 * rr_ticks + found->eighths - ecg->last_eighths : 0;
    const edgeecg_pending_t beat = {
        {found->tick, rr_ticks, 0, found->qr_uv, found->rs_uv, found->q_ticks, found->s_ticks,
         found->eighths, detection->opinion.certainty, ecg->quality.state, 0},
        (uint16_t)((rr_eighths * EDGEECG_TICK_MS + 4) >> 3),
    };
    ecg->linked = usable;
    ecg->last_eighths = found->eighths;
    const int32_t row[] = {(int32_t)found->tick, rr_ticks,        found->q_ticks,
                           found->s_ticks,       found->qr_uv,    found->rs_uv,
                           beat.qrs.certainty,   beat.qrs.quality};
    edgeecg_tap(config, EDGEECG_TAP_QRS, row, sizeof row);

    edgeecg_event_t event;
    describe(ecg, &beat, &event);
    event.kind = EDGEECG_EVENT_FOUND;
    config->on_event(config->user, &event);
#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)
    if (EDGEECG_RUNS(ecg, EDGEECG_STAGE_EPISODES)) {
        edgeecg_silence_beat(&ecg->silence, config, &event);
    }
#endif
    edgeecg_own_add_beat(&ecg->own, config, &event);
    if (EDGEECG_HOLDS_BEATS && pending) {
        *pending = beat;
        return true;
    }
    event.kind = EDGEECG_EVENT_BEAT;
    config->on_event(config->user, &event);
    return false;
}
