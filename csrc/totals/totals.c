#include "totals.h"

#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)

#define OLDEST (EDGEECG_LINE_BEATS - 1)

/* Moves `sums` into those since the start, and perhaps into this period's. */
EDGEECG_OUTLINE EDGEECG_COLD void settle(edgeecg_tally_t *tally, edgeecg_interval_sums_t *sums,
                                         bool in_period) {
    edgeecg_add_sums(&tally->all.intervals, sums);
    if (in_period) {
        edgeecg_add_sums(&tally->period.intervals, sums);
    }
    edgeecg_zero(sums, sizeof *sums);
}

/* Marks those of the newest beats that lie in it. */
EDGEECG_OUTLINE EDGEECG_COLD void mark(edgeecg_tally_t *tally, const edgeecg_suspect_t *suspect,
                                       uint32_t beats) {
    edgeecg_waiting_t *beat = tally->line.as.beats;
    do {
        if (beat->sample - suspect->first <= suspect->last - suspect->first) {
            beat->marks |= suspect->mark;
        }
        beat++;
    } while (--beats);
}

EDGEECG_OUTLINE EDGEECG_COLD void acquit(edgeecg_tally_t *tally, edgeecg_suspect_t *suspect) {
    if (suspect->has_doubts) {
        suspect->has_doubts = false;
        settle(tally, &suspect->doubtful, true);
    }
}

/* Takes an episode as it now stands. It may have been taken before. */
EDGEECG_OUTLINE EDGEECG_COLD void follow(edgeecg_tally_t *tally, edgeecg_suspect_t *suspect,
                                         const edgeecg_finding_t *episode, uint32_t rate_millihz) {
    const bool is_af = suspect == &tally->af;
    const uint32_t margin = is_af ? rate_millihz / (1000 / EDGEECG_AF_MARGIN_S) : 0;
    const uint32_t first = (uint32_t)episode->sample - margin;
    const uint32_t last =
        first + edgeecg_ms_to_many_samples(rate_millihz, episode->duration_ms) + 2 * margin;
    const int32_t joined = (int32_t)(rate_millihz / (1000000 / EDGEECG_JOINED_MS));
    if (first != suspect->first && (is_af || (int32_t)(first - suspect->last) > joined)) {
        suspect->first = first;
        suspect->mark = 0;
        acquit(tally, suspect);
    }
    bool grows = last != suspect->last;
    suspect->last = last;
    if (episode->reported && episode->kind != EDGEECG_EPISODE_VT && !suspect->mark) {
        suspect->mark = is_af ? EDGEECG_MARK_AF : EDGEECG_MARK_VF;
        grows = true;
    }
    if (grows && suspect->mark) {
        mark(tally, suspect, EDGEECG_LINE_BEATS);
        edgeecg_zero(&suspect->doubtful, sizeof suspect->doubtful);
    }
}

/* Whether the beat that leaves the line may yet turn out to lie in the episode, if there is one. */
EDGEECG_OUTLINE EDGEECG_COLD bool is_in_doubt(edgeecg_tally_t *tally, edgeecg_suspect_t *suspect,
                                              const edgeecg_finding_t *episode,
                                              uint32_t rate_millihz) {
    if (episode) {
        follow(tally, suspect, episode, rate_millihz);
        suspect->has_doubts |= (int32_t)(tally->line.as.beats[OLDEST].sample - suspect->first) >= 0;
    } else {
        acquit(tally, suspect);
    }
    return suspect->has_doubts;
}

static void add_beat(edgeecg_tally_t *tally, const edgeecg_tally_input_t *input,
                     const edgeecg_event_t *event) {
    const uint32_t rate = input->config->rate_millihz;
    const edgeecg_finding_t *af = input->af, *grave = input->ventricular;
    edgeecg_interval_sums_t sure, *rates = &sure, *variability = &sure;
    edgeecg_zero(&sure, sizeof sure);
    if (is_in_doubt(tally, &tally->af, af && af->beats ? af : NULL, rate)) {
        variability = &tally->af.doubtful;
    }
    const bool is_fast = grave && grave->reported && grave->kind != EDGEECG_EPISODE_ASYSTOLE;
    if (is_in_doubt(tally, &tally->vf, is_fast ? grave : NULL, rate)) {
        rates = variability = &tally->vf.doubtful;
    }
    edgeecg_line_sum(&tally->line, OLDEST, &tally->line.left, rates, variability);
    settle(tally, &sure, tally->period_beats++ > OLDEST);

    const edgeecg_beat_t *beat = &event->as.beat;
    if (edgeecg_line_add(&tally->line, event, edgeecg_pause_ms(input->config)) &&
        beat->waves[EDGEECG_WAVE_QRS_ONSET] != EDGEECG_ABSENT &&
        beat->waves[EDGEECG_WAVE_T_OFFSET] != EDGEECG_ABSENT) {
        const uint32_t bin = edgeecg_qtc_bin(beat, rate);
        edgeecg_count_qtc(&tally->all.qtc, bin);
        edgeecg_count_qtc(&tally->period.qtc, bin);
    }
    mark(tally, &tally->vf, 1);
    mark(tally, &tally->af, 1);
    tally->all.beats[beat->label]++;
    tally->period.beats[beat->label]++;
}

/* Of all since the start, or of this period, for the samples that `totals` already counts. When it
 * is for `last_period`, the next one begins. */
EDGEECG_OUTLINE EDGEECG_COLD void describe(edgeecg_tally_t *tally,
                                           const edgeecg_tally_input_t *input,
                                           const edgeecg_sums_t *kept, edgeecg_totals_t *totals) {
    edgeecg_interval_sums_t sums[2]; /* of the span, and of the beats before it */
    edgeecg_left_t left;
    edgeecg_copy(&left, &tally->line.left, sizeof left);
    edgeecg_zero(sums, sizeof sums);
    edgeecg_add_sums(sums, &kept->intervals);
    edgeecg_add_sums(sums, &tally->vf.doubtful);
    edgeecg_add_sums(sums, &tally->af.doubtful);
    for (uint32_t age = EDGEECG_LINE_BEATS; age--;) {
        edgeecg_interval_sums_t *into = &sums[kept != &tally->all && age >= tally->period_beats];
        edgeecg_line_sum(&tally->line, age, &left, into, into);
    }
    const edgeecg_finding_t *af = input->af;
    const int64_t now = (totals->first_sample = kept->first_sample) + totals->samples;
    const int64_t usable =
        (tally->usable ? now - tally->alike_samples : tally->alike_samples) - kept->usable_before;
    const int64_t af_ms = tally->af_ms + (af && af->reported ? af->duration_ms : 0);
    totals->usable_samples = usable < 0 ? 0 : usable < totals->samples ? usable : totals->samples;
    const uint64_t af_time = (uint64_t)(af_ms - kept->af_before_ms) * input->config->rate_millihz;
    if (totals == &tally->last_period) {
        tally->period.first_sample = now;
        tally->period.usable_before += totals->usable_samples;
        tally->period.af_before_ms = af_ms;
    }
    edgeecg_describe_sums(kept, sums, af ? af_time : UINT64_MAX, totals);
}

/* Ends the periods before the one that holds `now`. */
EDGEECG_OUTLINE EDGEECG_COLD void advance(edgeecg_tally_t *tally,
                                          const edgeecg_tally_input_t *input) {
    const edgeecg_config_t *config = input->config;
    const uint32_t minutes =
        config->period_minutes ? config->period_minutes : EDGEECG_PERIOD_MINUTES;
    const int64_t length = (int64_t)minutes * (60 * config->rate_millihz / 1000);
    while (input->now - tally->period.first_sample >= length) {
        tally->last_period.samples = length;
        describe(tally, input, &tally->period, &tally->last_period);
        tally->period_beats = 0;
        edgeecg_zero((uint8_t *)&tally->period + offsetof(edgeecg_sums_t, intervals),
                     sizeof tally->period - offsetof(edgeecg_sums_t, intervals));
    }
}

EDGEECG_COLD void edgeecg_tally_event(edgeecg_tally_t *tally, const edgeecg_tally_input_t *input,
                                      const edgeecg_event_t *event) {
    const edgeecg_episode_t *episode = &event->as.episode;
    if (event->kind == EDGEECG_EVENT_BEAT) {
        advance(tally, input);
        add_beat(tally, input, event);
    } else if (event->kind == EDGEECG_EVENT_QUALITY) {
        advance(tally, input);
        if (tally->usable != (event->as.quality < EDGEECG_QUALITY_UNUSABLE)) {
            tally->usable = !tally->usable;
            tally->alike_samples = event->sample - tally->alike_samples;
        }
    } else if (event->kind == EDGEECG_EVENT_EPISODE && episode->ended) {
        if (episode->kind == EDGEECG_EPISODE_AF) {
            tally->af_ms += episode->duration_ms;
            follow(tally, &tally->af, input->af, input->config->rate_millihz);
        } else if (episode->kind == EDGEECG_EPISODE_VT || episode->kind == EDGEECG_EPISODE_VF) {
            follow(tally, &tally->vf, input->ventricular, input->config->rate_millihz);
        }
    }
}

EDGEECG_COLD void edgeecg_tally_read(edgeecg_tally_t *tally, const edgeecg_tally_input_t *input,
                                     edgeecg_totals_span_t span, edgeecg_totals_t *totals) {
    advance(tally, input);
    if (span == EDGEECG_SPAN_LAST_PERIOD) {
        edgeecg_copy(totals, &tally->last_period, sizeof *totals);
    } else {
        const edgeecg_sums_t *kept =
            span == EDGEECG_SPAN_SINCE_START ? &tally->all : &tally->period;
        totals->samples = input->now - kept->first_sample;
        describe(tally, input, kept, totals);
    }
}

#endif
