#include "rhythm.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

#define MINUTE_MS 60000u
#define INTERVALS EDGEECG_HEART_RATE_INTERVALS

/* Two PVCs are a couplet only once it is clear that no third follows. */
static void finish_run(const edgeecg_config_t *config, edgeecg_finding_t *run) {
    if (run->figures.beats == 2) {
        run->figures.kind = EDGEECG_EPISODE_COUPLET;
        edgeecg_finding_report(config, run);
    }
    edgeecg_finding_finish(config, run);
}

/* Adds the newest beat, a PVC, to a pattern that is an episode from `enough` PVCs on. */
static void add_pvc(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                    const edgeecg_event_t *beat, edgeecg_finding_t *finding,
                    edgeecg_episode_kind_t kind, uint32_t enough) {
    if (!finding->figures.beats) {
        edgeecg_finding_begin(finding, kind, beat->sample, rhythm->beats, rhythm->pvc_count);
    }
    edgeecg_finding_extend(finding, rhythm->beats[0].ms, rhythm->pvc_count);
    if (finding->figures.beats == enough) {
        edgeecg_finding_report(config, finding);
    }
}

static void follow_patterns(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                            const edgeecg_event_t *beat) {
    const bool pvc = rhythm->pvc_bits & 1, after_pvc = rhythm->pvc_bits & 2;
    if (pvc == after_pvc) {
        edgeecg_finding_finish(config, &rhythm->bigeminy);
    }
    if (pvc) {
        add_pvc(rhythm, config, beat, &rhythm->run, EDGEECG_EPISODE_RUN, EDGEECG_RUN_PVCS);
        add_pvc(rhythm, config, beat, &rhythm->bigeminy, EDGEECG_EPISODE_BIGEMINY,
                EDGEECG_BIGEMINY_PVCS);
    } else {
        finish_run(config, &rhythm->run);
    }
}

/* An episode stays open for one window more, so that windows which overlap form one episode. */
static void follow_frequency(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                             const edgeecg_event_t *beat) {
    edgeecg_finding_t *frequent = &rhythm->frequent;
    const uint32_t now_ms = rhythm->beats[0].ms;
    if (now_ms - frequent->last_ms > EDGEECG_FREQUENT_PVC_WINDOW_MS) {
        edgeecg_finding_finish(config, frequent);
    }
    while (rhythm->recent_pvcs &&
           now_ms - rhythm->pvcs[rhythm->recent_pvcs - 1].ms > EDGEECG_FREQUENT_PVC_WINDOW_MS) {
        rhythm->recent_pvcs--;
    }
    if (!(rhythm->pvc_bits & 1)) {
        return;
    }
    edgeecg_remember(rhythm->pvcs, EDGEECG_FREQUENT_PVCS, rhythm->beats[0].sample, now_ms);
    if (rhythm->recent_pvcs < EDGEECG_FREQUENT_PVCS &&
        ++rhythm->recent_pvcs < EDGEECG_FREQUENT_PVCS) {
        return;
    }
    const uint32_t oldest = EDGEECG_FREQUENT_PVCS - 1;
    if (!frequent->figures.beats) {
        edgeecg_finding_begin(frequent, EDGEECG_EPISODE_FREQUENT_PVC, beat->sample,
                              &rhythm->pvcs[oldest], rhythm->pvc_count - oldest);
    }
    edgeecg_finding_extend(frequent, now_ms, rhythm->pvc_count);
    if (!frequent->figures.ended) {
        edgeecg_finding_report(config, frequent);
    }
}

static void find_pause(const edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                       const edgeecg_event_t *beat) {
    if (beat->as.beat.rr_ms > EDGEECG_PAUSE_MS) {
        edgeecg_finding_t pause;
        pause.figures.ended = 0;
        edgeecg_finding_begin(&pause, EDGEECG_EPISODE_PAUSE, beat->sample, &rhythm->beats[1], 0);
        edgeecg_finding_extend(&pause, rhythm->beats[0].ms, 1);
        edgeecg_finding_report(config, &pause);
        edgeecg_finding_finish(config, &pause);
    }
}

/* Whether `count` intervals, which end `age` beats ago, pass the limit of `kind` eased by
 * `slack_bpm`. Eight intervals are under 2^19 ms, so the products fit. */
static bool passes(const edgeecg_rhythm_t *rhythm, edgeecg_episode_kind_t kind, uint32_t age,
                   uint32_t count, uint32_t slack_bpm) {
    const uint32_t ms = rhythm->beats[age].ms - rhythm->beats[age + count].ms;
    if (kind == EDGEECG_EPISODE_BRADYCARDIA) {
        return count * MINUTE_MS < (EDGEECG_BRADYCARDIA_BPM + slack_bpm) * ms;
    }
    return count * MINUTE_MS > (EDGEECG_TACHYCARDIA_BPM - slack_bpm) * ms;
}

/* The mean must pass the limit, and so must half the intervals: a pause is no bradycardia. */
static void find_rate(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                      const edgeecg_event_t *beat, edgeecg_episode_kind_t kind) {
    if (!passes(rhythm, kind, 0, INTERVALS, 0)) {
        return;
    }
    uint32_t passing = 0, newest = 0, oldest = 0;
    for (uint32_t age = 0; age < INTERVALS; age++) {
        if (passes(rhythm, kind, age, 1, 0)) {
            newest = passing++ ? newest : age;
            oldest = age + 1;
        }
    }
    if (2 * passing < INTERVALS) {
        return;
    }
    edgeecg_finding_t *rate = &rhythm->rate;
    if (!rate->figures.beats || rate->figures.kind != kind) {
        edgeecg_finding_finish(config, rate);
        edgeecg_finding_begin(rate, kind, beat->sample, &rhythm->beats[oldest],
                              rhythm->beat_count - oldest);
    }
    edgeecg_finding_extend(rate, rhythm->beats[newest].ms, rhythm->beat_count - newest);
    rhythm->rate_lapsed = false;
}

static void follow_rate(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                        const edgeecg_event_t *beat) {
    edgeecg_finding_t *rate = &rhythm->rate;
    if (rate->figures.beats && !rhythm->rate_lapsed) {
        const edgeecg_episode_kind_t kind = (edgeecg_episode_kind_t)rate->figures.kind;
        const bool lasts = passes(rhythm, kind, 0, INTERVALS, EDGEECG_HYSTERESIS_BPM);
        if (lasts && passes(rhythm, kind, 0, 1, 0)) {
            edgeecg_finding_extend(rate, rhythm->beats[0].ms, rhythm->beat_count);
        }
        rhythm->rate_lapsed = !lasts || rhythm->beat_count - rate->last_number >= INTERVALS;
    }
    if (rhythm->beats[0].ms - rate->last_ms > EDGEECG_RATE_EPISODE_JOIN_MS && rhythm->rate_lapsed) {
        edgeecg_finding_finish(config, rate);
    }
    /* The window must lie after the last episode, or two would overlap. */
    if ((!rate->figures.beats || rhythm->rate_lapsed) &&
        rhythm->beat_count - rate->last_number > INTERVALS) {
        find_rate(rhythm, config, beat, EDGEECG_EPISODE_BRADYCARDIA);
        find_rate(rhythm, config, beat, EDGEECG_EPISODE_TACHYCARDIA);
    }
    if (rate->figures.beats && !rate->figures.ended &&
        rate->figures.duration_ms >= EDGEECG_RATE_EPISODE_LEAST_MS) {
        edgeecg_finding_report(config, rate);
    }
}

static void report_heart_rate(const edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                              const edgeecg_event_t *beat) {
    const uint32_t count = rhythm->beat_count > INTERVALS ? INTERVALS : rhythm->beat_count - 1;
    const uint32_t ms = rhythm->beats[0].ms - rhythm->beats[count].ms;
    if (ms) {
        edgeecg_event_t event;
        edgeecg_zero(&event, sizeof event);
        event.sample = beat->sample;
        event.kind = EDGEECG_EVENT_HEART_RATE;
        event.as.heart_rate_bpm = (uint16_t)((count * MINUTE_MS + ms / 2) / ms);
        config->on_event(config->user, &event);
    }
}

EDGEECG_COLD void edgeecg_rhythm_beat(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                                      const edgeecg_event_t *beat) {
    const bool pvc = beat->as.beat.label == EDGEECG_LABEL_V;
    edgeecg_remember(rhythm->beats, INTERVALS + 1, (uint32_t)beat->sample,
                     rhythm->beats[0].ms + beat->as.beat.rr_ms);
    rhythm->beat_count++;
    rhythm->pvc_count += pvc;
    rhythm->pvc_bits = (uint8_t)(rhythm->pvc_bits << 1 | pvc);

    follow_patterns(rhythm, config, beat);
    follow_frequency(rhythm, config, beat);
    if (rhythm->beat_count > 1) {
        find_pause(rhythm, config, beat);
        follow_rate(rhythm, config, beat);
        report_heart_rate(rhythm, config, beat);
    }
}

void edgeecg_rhythm_break(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config) {
    if (rhythm->beat_count) {
        edgeecg_finding_finish(config, &rhythm->bigeminy);
        finish_run(config, &rhythm->run);
        edgeecg_finding_finish(config, &rhythm->frequent);
        edgeecg_finding_finish(config, &rhythm->rate);
        edgeecg_zero(rhythm, sizeof *rhythm);
    }
}

#endif
