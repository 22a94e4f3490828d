#include "episodes.h"

#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)

#define MINUTE_MS 60000u
#define INTERVALS EDGEECG_HEART_RATE_INTERVALS

/* Two PVCs are a couplet only once it is clear that no third follows. */
static void finish_run(const edgeecg_config_t *config, edgeecg_finding_t *run) {
    if (run->beats == 2) {
        run->kind = EDGEECG_EPISODE_COUPLET;
        edgeecg_finding_report(config, run);
    }
    edgeecg_finding_finish(config, run);
}

/* Adds the newest beat, a PVC, to a pattern that is an episode from `enough` PVCs on. */
static void add_pvc(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                    const edgeecg_event_t *beat, edgeecg_finding_t *finding,
                    edgeecg_episode_kind_t kind, uint32_t enough) {
    if (!finding->beats) {
        edgeecg_finding_begin(finding, kind, beat->sample, stage->beats, stage->pvc_count);
    }
    edgeecg_finding_extend(finding, stage->beats[0].ms, stage->pvc_count);
    if (finding->beats == enough) {
        edgeecg_finding_report(config, finding);
    }
}

static void follow_patterns(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                            const edgeecg_event_t *beat) {
    const bool pvc = stage->pvc_bits & 1, after_pvc = stage->pvc_bits & 2;
    /* Beats may be lost before one without an interval. A pattern that is an episode lasts. */
    const bool unmeasured = stage->unmeasured_bits & 1;
    if (unmeasured ? !stage->bigeminy.reported : pvc == after_pvc) {
        edgeecg_finding_finish(config, &stage->bigeminy);
    }
    if (!pvc || (unmeasured && !stage->run.reported)) {
        finish_run(config, &stage->run);
    }
    if (pvc) {
        add_pvc(stage, config, beat, &stage->run, EDGEECG_EPISODE_RUN, EDGEECG_RUN_PVCS);
        add_pvc(stage, config, beat, &stage->bigeminy, EDGEECG_EPISODE_BIGEMINY,
                EDGEECG_BIGEMINY_PVCS);
    }
}

/* An episode stays open for one window more, so that windows which overlap form one episode. */
static void follow_frequency(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                             const edgeecg_event_t *beat) {
    edgeecg_finding_t *frequent = &stage->frequent;
    const uint32_t now_ms = stage->beats[0].ms;
    if (now_ms - frequent->last_ms > EDGEECG_FREQUENT_PVC_WINDOW_MS) {
        edgeecg_finding_finish(config, frequent);
    }
    while (stage->recent_pvcs &&
           now_ms - stage->pvcs[stage->recent_pvcs - 1].ms > EDGEECG_FREQUENT_PVC_WINDOW_MS) {
        stage->recent_pvcs--;
    }
    if (!(stage->pvc_bits & 1)) {
        return;
    }
    edgeecg_remember(stage->pvcs, EDGEECG_FREQUENT_PVCS, stage->beats[0].sample, now_ms);
    if (stage->recent_pvcs < EDGEECG_FREQUENT_PVCS &&
        ++stage->recent_pvcs < EDGEECG_FREQUENT_PVCS) {
        return;
    }
    const uint32_t oldest = EDGEECG_FREQUENT_PVCS - 1;
    if (!frequent->beats) {
        edgeecg_finding_begin(frequent, EDGEECG_EPISODE_FREQUENT_PVC, beat->sample,
                              &stage->pvcs[oldest], stage->pvc_count - oldest);
    }
    edgeecg_finding_extend(frequent, now_ms, stage->pvc_count);
    if (!frequent->reported) {
        edgeecg_finding_report(config, frequent);
    }
}

EDGEECG_COLD void edgeecg_report_pause(const edgeecg_config_t *config, int64_t now, uint32_t from,
                                       uint32_t ms) {
    if (ms > edgeecg_pause_ms(config)) {
        const edgeecg_moment_t start = {from, 0};
        edgeecg_finding_t pause;
        pause.reported = false;
        edgeecg_finding_begin(&pause, EDGEECG_EPISODE_PAUSE, now, &start, 0);
        edgeecg_finding_extend(&pause, ms, 1);
        edgeecg_finding_report(config, &pause);
        edgeecg_finding_finish(config, &pause);
    }
}

/* The time before the beat of this `age`. */
static uint32_t interval(const edgeecg_episodes_t *stage, uint32_t age) {
    return stage->beats[age].ms - stage->beats[age + 1].ms;
}

/* Of `count` intervals that end `age` beats ago, how many were measured. Sets their sum. */
EDGEECG_OUTLINE uint32_t measured(const edgeecg_episodes_t *stage, uint32_t age, uint32_t count,
                                  uint32_t *ms) {
    *ms = stage->beats[age].ms - stage->beats[age + count].ms;
    for (uint32_t bits = (uint32_t)stage->unmeasured_bits >> age & ((1u << count) - 1); bits;
         bits >>= 1, age++) {
        if (bits & 1) {
            *ms -= interval(stage, age);
            count--;
        }
    }
    return count;
}

/* Whether those intervals pass the limit of `kind` eased by `slack_bpm`. Eight are under 2^19 ms,
 * so the products fit. */
static bool passes(const edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                   edgeecg_episode_kind_t kind, uint32_t age, uint32_t count, uint32_t slack_bpm) {
    uint32_t ms;
    count = measured(stage, age, count, &ms);
    if (kind == EDGEECG_EPISODE_BRADYCARDIA) {
        return count * MINUTE_MS < (edgeecg_bradycardia_bpm(config) + slack_bpm) * ms;
    }
    return count * MINUTE_MS > (edgeecg_tachycardia_bpm(config) - slack_bpm) * ms;
}

static bool has_jumped(const edgeecg_episodes_t *stage) {
    bool jumped = stage->beat_count <= EDGEECG_SVT_BEATS + 1; /* for all that is known */
    for (uint32_t age = 1; age <= EDGEECG_SVT_JUMP_WITHIN_BEATS && age + 1 < stage->beat_count;
         age++) {
        const uint32_t before = interval(stage, age);
        jumped |= interval(stage, age - 1) < before - (before >> EDGEECG_SVT_SHARE_LOG2);
    }
    return jumped;
}

static void follow_svt(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                       const edgeecg_event_t *beat) {
    const uint32_t run = (1u << EDGEECG_SVT_BEATS) - 1, oldest = EDGEECG_SVT_BEATS - 1;
    const int32_t rr_ms = beat->as.beat.rr_ms, slowest_ms = MINUTE_MS / EDGEECG_SVT_BPM;
    edgeecg_finding_t *svt = &stage->svt;
    if (!svt->beats) {
        if ((stage->s_bits & run) != run || stage->unmeasured_bits & run >> 1 ||
            stage->beats[0].ms - stage->beats[oldest].ms > oldest * (uint32_t)slowest_ms ||
            !has_jumped(stage)) {
            return;
        }
        edgeecg_finding_begin(svt, EDGEECG_EPISODE_SVT, beat->sample, &stage->beats[oldest],
                              stage->beat_count - oldest);
        edgeecg_finding_extend(svt, stage->beats[0].ms, stage->beat_count);
        edgeecg_finding_report(config, svt);
        stage->svt_pace_ms = (uint16_t)(svt->duration_ms / oldest);
        return;
    }
    const int32_t pace_ms = stage->svt_pace_ms, paced_ms = (3 * pace_ms + rr_ms) >> 2;
    const bool keeps_pace = beat->as.beat.label != EDGEECG_LABEL_V &&
                            edgeecg_abs(rr_ms - pace_ms) <= pace_ms >> EDGEECG_SVT_SHARE_LOG2;
    if ((stage->s_bits & 1 || keeps_pace) && paced_ms <= slowest_ms) {
        edgeecg_finding_extend(svt, stage->beats[0].ms, stage->beat_count);
        stage->svt_pace_ms = (uint16_t)paced_ms;
    } else if (svt->beats < EDGEECG_SVT_ESTABLISHED_BEATS ||
               stage->beat_count - svt->last_number > EDGEECG_SVT_UNFIT_BEATS) {
        edgeecg_finding_finish(config, svt);
    }
}

/* The mean must pass the limit, and so must half the intervals: a pause is no bradycardia. */
static void find_rate(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                      const edgeecg_event_t *beat, edgeecg_episode_kind_t kind) {
    if (!passes(stage, config, kind, 0, INTERVALS, 0)) {
        return;
    }
    uint32_t passing = 0, newest = 0, oldest = 0;
    for (uint32_t age = 0; age < INTERVALS; age++) {
        if (passes(stage, config, kind, age, 1, 0)) {
            newest = passing++ ? newest : age;
            oldest = age + 1;
        }
    }
    if (2 * passing < INTERVALS) {
        return;
    }
    edgeecg_finding_t *rate = &stage->rate;
    if (!rate->beats || rate->kind != kind) {
        edgeecg_finding_finish(config, rate);
        edgeecg_finding_begin(rate, kind, beat->sample, &stage->beats[oldest],
                              stage->beat_count - oldest);
    }
    edgeecg_finding_extend(rate, stage->beats[newest].ms, stage->beat_count - newest);
    stage->rate_lapsed = false;
}

static void follow_rate(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                        const edgeecg_event_t *beat) {
    edgeecg_finding_t *rate = &stage->rate;
    if (rate->beats && !stage->rate_lapsed) {
        const edgeecg_episode_kind_t kind = (edgeecg_episode_kind_t)rate->kind;
        const bool lasts = passes(stage, config, kind, 0, INTERVALS, EDGEECG_HYSTERESIS_BPM);
        if (lasts && passes(stage, config, kind, 0, 1, 0)) {
            edgeecg_finding_extend(rate, stage->beats[0].ms, stage->beat_count);
        }
        stage->rate_lapsed = !lasts || stage->beat_count - rate->last_number >= INTERVALS;
    }
    if (stage->beats[0].ms - rate->last_ms > EDGEECG_RATE_EPISODE_JOIN_MS && stage->rate_lapsed) {
        edgeecg_finding_finish(config, rate);
    }
    /* The window must lie after the last episode, or two would overlap. */
    if ((!rate->beats || stage->rate_lapsed) && stage->beat_count - rate->last_number > INTERVALS) {
        find_rate(stage, config, beat, EDGEECG_EPISODE_BRADYCARDIA);
        find_rate(stage, config, beat, EDGEECG_EPISODE_TACHYCARDIA);
    }
    if (rate->beats && !rate->reported && rate->duration_ms >= EDGEECG_RATE_EPISODE_LEAST_MS) {
        edgeecg_finding_report(config, rate);
    }
}

static void report_heart_rate(const edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                              const edgeecg_event_t *beat) {
    uint32_t ms;
    const uint32_t count =
        measured(stage, 0, stage->beat_count > INTERVALS ? INTERVALS : stage->beat_count - 1, &ms);
    if (ms) {
        edgeecg_event_t event;
        edgeecg_zero(&event, sizeof event);
        event.sample = beat->sample;
        event.kind = EDGEECG_EVENT_HEART_RATE;
        event.as.heart_rate_bpm = (uint16_t)((count * MINUTE_MS + ms / 2) / ms);
        config->on_event(config->user, &event);
    }
}

EDGEECG_COLD void edgeecg_episodes_beat(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                                        const edgeecg_qrs_t *qrs, const edgeecg_event_t *beat) {
    if (qrs->quality == EDGEECG_QUALITY_UNUSABLE) {
        return;
    }
    const bool pvc = beat->as.beat.label == EDGEECG_LABEL_V;
    edgeecg_remember(stage->beats, INTERVALS + 1, (uint32_t)beat->sample,
                     stage->beats[0].ms + edgeecg_ms_since(config, stage->beats, beat));
    stage->beat_count++;
    stage->pvc_count += pvc;
    stage->pvc_bits = (uint8_t)(stage->pvc_bits << 1 | pvc);
    stage->s_bits = (uint8_t)(stage->s_bits << 1 | (beat->as.beat.label == EDGEECG_LABEL_S));
    stage->unmeasured_bits = (uint8_t)(stage->unmeasured_bits << 1 | !beat->as.beat.rr_ms);

    follow_patterns(stage, config, beat);
    follow_frequency(stage, config, beat);
    if (stage->beat_count > 1 && beat->as.beat.rr_ms) {
        edgeecg_report_pause(config, beat->sample, stage->beats[1].sample, beat->as.beat.rr_ms);
        follow_svt(stage, config, beat);
        follow_rate(stage, config, beat);
        report_heart_rate(stage, config, beat);
    }
}

EDGEECG_COLD void edgeecg_episodes_break(edgeecg_episodes_t *stage,
                                         const edgeecg_config_t *config) {
    if (stage->beat_count) {
        edgeecg_finding_finish(config, &stage->bigeminy);
        finish_run(config, &stage->run);
        edgeecg_finding_finish(config, &stage->frequent);
        edgeecg_finding_finish(config, &stage->rate);
        edgeecg_finding_finish(config, &stage->svt);
        edgeecg_zero(stage, sizeof *stage);
    }
}

#endif
