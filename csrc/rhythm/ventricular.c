#include "ventricular.h"

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)

EDGEECG_OUTLINE void take_sign(edgeecg_ventricular_t *stage, edgeecg_sign_t sign) {
    stage->phase = edgeecg_next_phase(stage->phase, sign);
}

static uint32_t ms_at(const edgeecg_ventricular_t *stage, uint32_t tick) {
    return tick * EDGEECG_TICK_MS + stage->lost_ms;
}

static void extend_to(edgeecg_finding_t *episode, uint32_t ms) {
    if (edgeecg_ms_between(episode->last_ms, ms) > 0) {
        edgeecg_finding_extend(episode, ms, episode->last_number);
    }
}

/* Ends the open episode, and begins one at `start` or at the first second after the last one. */
EDGEECG_OUTLINE void open_episode(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                                  edgeecg_episode_kind_t kind, int64_t now,
                                  const edgeecg_moment_t *start, uint32_t beats) {
    edgeecg_finding_t *episode = &stage->episode;
    /* An episode's last_number is 1, so that an earlier one can be told from none. */
    for (int age = EDGEECG_VENTRICULAR_SECONDS;
         age && episode->last_number && edgeecg_ms_between(start->ms, episode->last_ms) > 0;) {
        start = &stage->moments[--age];
    }
    edgeecg_finding_finish(config, episode);
    edgeecg_finding_begin(episode, kind, now, start, 1);
    episode->beats = (uint16_t)beats;
}

EDGEECG_OUTLINE void report_once(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                                 uint32_t until_ms) {
    extend_to(&stage->episode, until_ms);
    stage->idle = 0;
    if (!stage->episode.reported && stage->episode.duration_ms >= EDGEECG_SHORTEST_EPISODE_MS) {
        edgeecg_finding_report(config, &stage->episode);
    }
}

static void forget(edgeecg_ventricular_t *stage) {
    edgeecg_zero(stage->probabilities, sizeof stage->probabilities);
    take_sign(stage, EDGEECG_SIGN_GONE);
    stage->period_ticks = 0;
}

/* A beat may have hidden until `now`, so a silence counts from there. Asystole goes on. */
EDGEECG_OUTLINE void doubt_silence(edgeecg_ventricular_t *stage, uint32_t sample, uint32_t ms) {
    if (!edgeecg_ventricular_in(stage, EDGEECG_EPISODE_ASYSTOLE)) {
        stage->last_beat.sample = sample;
        stage->last_beat.ms = ms;
    }
}

EDGEECG_COLD void edgeecg_ventricular_start(edgeecg_ventricular_t *stage, int64_t sample,
                                            uint32_t tick, uint32_t gap_ms, bool joined) {
    stage->lost_ms += gap_ms;
    const uint32_t ms = ms_at(stage, tick);
    if (!joined || gap_ms > EDGEECG_HIDES_NO_BEAT_MS) {
        doubt_silence(stage, (uint32_t)sample, ms);
    }
    if (!joined) {
        for (int at = 0; at < EDGEECG_VENTRICULAR_SECONDS; at++) {
            edgeecg_remember(stage->moments, EDGEECG_VENTRICULAR_SECONDS, (uint32_t)sample, ms);
        }
        stage->seconds = stage->run_seconds = 0;
        stage->episode.last_number = stage->run.beats = 0;
        edgeecg_heart_disturb(&stage->heart);
        forget(stage);
    }
}

static void follow(int32_t *mean, int32_t value, uint32_t inertia) {
    *mean += (value - *mean) >> (*mean ? inertia : 0);
}

static bool long_silent(const edgeecg_ventricular_t *stage, uint32_t ms) {
    return stage->heart.undisturbed &&
           edgeecg_ms_between(stage->last_beat.ms, ms) >= EDGEECG_ASYSTOLE_MS;
}

EDGEECG_COLD edgeecg_admission_t edgeecg_ventricular_admit(edgeecg_ventricular_t *stage,
                                                           const edgeecg_config_t *config,
                                                           const edgeecg_detection_t *detection,
                                                           edgeecg_quality_state_t quality,
                                                           int64_t sample, bool linked) {
    const edgeecg_candidate_t *found = &detection->candidate;
    const int32_t height = edgeecg_log2_q8((uint32_t)edgeecg_max(found->qr_uv, found->rs_uv));
    const bool in_asystole = edgeecg_ventricular_in(stage, EDGEECG_EPISODE_ASYSTOLE);
    const bool faint = height < stage->habits.height - EDGEECG_FAINT_BEAT_Q8;
    const uint32_t ms = ms_at(stage, found->tick);
    stage->spare_peaks_q8 = (int16_t)edgeecg_max(stage->spare_peaks_q8 - 256, 0);
    const bool as_usual =
        stage->habits.interval && edgeecg_log2_q8(detection->rr_ticks * (uint32_t)EDGEECG_TICK_MS) >
                                      stage->habits.interval - EDGEECG_USUAL_RATE_Q8;
    const bool slow =
        detection->opinion.certainty >= EDGEECG_SURE_BEAT && stage->spare_peaks_q8 < 256 &&
        detection->rr_ticks >
            EDGEECG_TICKS(as_usual ? EDGEECG_USUAL_SHORTEST_MS : EDGEECG_VT_INTERVAL_MS) &&
        detection->rr_ticks < EDGEECG_TICKS(EDGEECG_SLOW_LONGEST_MS);
    stage->slow_beats = slow ? (uint8_t)edgeecg_min(stage->slow_beats + 1, EDGEECG_SLOW_BEATS) : 0;
    if (faint && in_asystole) {
        return EDGEECG_BEAT_REFUSED;
    }
    edgeecg_admission_t admission = EDGEECG_BEAT_ADMITTED;
    if (!faint) {
        /* A pause that is barely long enough ends between two runs of the network. */
        const bool clean = linked && detection->rr_ticks >= EDGEECG_TICKS(EDGEECG_ASYSTOLE_MS);
        if (!in_asystole && long_silent(stage, ms) &&
            (clean || stage->probabilities[EDGEECG_PROBABILITY_SILENCE] > EDGEECG_SILENCE_BEGINS)) {
            open_episode(stage, config, EDGEECG_EPISODE_ASYSTOLE, sample, &stage->last_beat, 0);
            report_once(stage, config, ms);
            admission = EDGEECG_BEAT_REVEALS_ASYSTOLE;
        }
        if (edgeecg_ventricular_in(stage, EDGEECG_EPISODE_ASYSTOLE)) {
            extend_to(&stage->episode, ms);
            edgeecg_finding_finish(config, &stage->episode);
        }
        stage->last_beat.sample = (uint32_t)sample;
        stage->last_beat.ms = ms;
    }
    const bool sure =
        detection->opinion.certainty >= EDGEECG_SURE_BEAT && quality != EDGEECG_QUALITY_UNUSABLE;
    if (sure && !edgeecg_ventricular_sustained(stage) &&
        stage->probabilities[EDGEECG_PROBABILITY_SILENCE] <= 128) {
        follow(&stage->habits.height, height, 4);
    }
    const bool repeats =
        sure && !faint &&
        edgeecg_max(detection->opinion.likeness, detection->opinion.ectopic_likeness) >=
            EDGEECG_REPEATING_LIKENESS;
    edgeecg_heart_add_beat(&stage->heart, repeats, quality == EDGEECG_QUALITY_GOOD);
    return admission;
}

static void follow_run(edgeecg_ventricular_t *stage, const edgeecg_qrs_t *qrs,
                       const edgeecg_event_t *beat, uint32_t confidence) {
    const uint32_t ms = ms_at(stage, qrs->tick);
    edgeecg_run_t *run = &stage->run;
    run->last.sample = (uint32_t)beat->sample;
    run->last.ms = ms;
    if (!run->beats++) {
        run->first = run->last;
        stage->run_proof =
            qrs->quality == EDGEECG_QUALITY_GOOD ? EDGEECG_RUN_PROVEN : EDGEECG_RUN_DOUBTFUL;
    }
    if (confidence < EDGEECG_SURE_LABEL) {
        stage->run_proof = EDGEECG_RUN_DOUBTFUL;
    }
    if (run->beats >= EDGEECG_VT_BEATS &&
        ms - run->first.ms <= (run->beats - 1) * EDGEECG_VT_INTERVAL_MS) {
        /* A run that goes on keeps the proof that it had. */
        if (stage->fast_run.first.ms != run->first.ms || stage->run_proof == EDGEECG_RUN_PROVEN) {
            stage->fast_run_proof = stage->run_proof;
        }
        stage->fast_run.beats = run->beats;
        stage->fast_run.first = run->first;
        stage->fast_run.last = run->last;
        stage->run_seconds = EDGEECG_RUN_SECONDS;
    }
}

EDGEECG_COLD bool edgeecg_ventricular_beat(edgeecg_ventricular_t *stage, const edgeecg_qrs_t *qrs,
                                           int32_t width_q8, int32_t distance_q8,
                                           const edgeecg_event_t *event) {
    const edgeecg_beat_t *beat = &event->as.beat;
    const int32_t interval = edgeecg_log2_q8(beat->rr_ms);
    const bool slow = beat->rr_ms > EDGEECG_VT_INTERVAL_MS;
    const bool narrow =
        width_q8 < EDGEECG_NARROW_WIDTH_Q8 && beat->rr_ms > EDGEECG_NARROW_INTERVAL_MS;
    const bool usual = beat->label <= EDGEECG_LABEL_S && qrs->certainty >= EDGEECG_SURE_BEAT &&
                       distance_q8 < EDGEECG_USUAL_DISTANCE_Q8 && (slow || narrow);
    const bool plain = usual && (slow || interval > stage->habits.interval - EDGEECG_SUDDEN_Q8);
    stage->odd_beats = plain ? 0 : (uint8_t)edgeecg_min(stage->odd_beats + 1, EDGEECG_ODD_BEATS);
    const bool wide = !slow && stage->habits.interval && distance_q8 >= EDGEECG_USUAL_DISTANCE_Q8 &&
                      width_q8 >= stage->habits.width &&
                      edgeecg_abs(interval - stage->last_interval) < EDGEECG_REGULAR_Q8;
    if (beat->rr_ms) {
        stage->last_interval = (int16_t)interval;
        stage->wide_beats = (uint8_t)edgeecg_clamp(
            stage->wide_beats + (wide ? 1 : -EDGEECG_WIDE_SETBACK), 0, 2 * EDGEECG_WIDE_BEATS);
    }
    const bool sustained = edgeecg_ventricular_sustained(stage);
    if (!sustained) {
        const int32_t added[] = {256 * (beat->label == EDGEECG_LABEL_V), 256 * plain,
                                 256 * (beat->waves[EDGEECG_WAVE_P_ONSET] != EDGEECG_ABSENT),
                                 distance_q8};
        /* A second has at most 12 beats, so the sums stay below 48 times what one adds. */
        for (int at = 0; at < EDGEECG_FADING_COUNT; at++) {
            stage->fading_q8[at] = (int16_t)(stage->fading_q8[at] + added[at]);
        }
        if (usual) {
            stage->habits.width +=
                (width_q8 - stage->habits.width) >> (stage->habits.interval ? 4 : 0);
            follow(&stage->habits.interval, interval, 4);
        }
    }
    const bool in_rhythm = sustained && !(plain && slow);
    const bool is_v = in_rhythm || beat->label == EDGEECG_LABEL_V;
    if (!is_v || !beat->rr_ms || beat->rr_ms > EDGEECG_VT_SLOWEST_MS) {
        stage->run.beats = 0;
    }
    if (is_v) {
        follow_run(stage, qrs, event,
                   in_rhythm ? edgeecg_ventricular_confidence(stage) : beat->confidence);
        edgeecg_finding_t *episode = &stage->episode;
        if (episode->reported && episode->kind != EDGEECG_EPISODE_ASYSTOLE &&
            (sustained || stage->run.beats > 1) && episode->beats < UINT16_MAX) {
            episode->beats++;
        }
    }
    return in_rhythm;
}

/* What the network's last answer means for the phase. */
static edgeecg_sign_t read_sign(edgeecg_ventricular_t *stage, uint32_t ms) {
    const int32_t probability = stage->probabilities[EDGEECG_PROBABILITY_SUSTAINED];
    stage->sure_seconds = probability > EDGEECG_SUSTAINED_SURE
                              ? (uint8_t)edgeecg_min(stage->sure_seconds + 1, EDGEECG_SURE_SECONDS)
                              : 0;
    const int32_t limit = stage->wide_beats >= EDGEECG_WIDE_BEATS ? EDGEECG_SUSTAINED_POSSIBLE
                          : edgeecg_ventricular_sustained(stage)  ? EDGEECG_SUSTAINED_ENDS
                                                                  : EDGEECG_SUSTAINED_BEGINS;
    const bool seen = probability > limit &&
                      (stage->heart.seconds || stage->sure_seconds >= EDGEECG_SURE_SECONDS);
    stage->obscured = seen ? 0 : (uint8_t)(stage->obscured + 1);
    if (stage->slow_beats == EDGEECG_SLOW_BEATS &&
        ms - stage->last_beat.ms <= EDGEECG_SLOW_LONGEST_MS) {
        return EDGEECG_SIGN_GONE;
    }
    if (seen) {
        return EDGEECG_SIGN_SEEN;
    }
    return stage->obscured < EDGEECG_OBSCURED_SECONDS &&
                   stage->probabilities[EDGEECG_PROBABILITY_NO_RECOVERY] > EDGEECG_RECOVERED
               ? EDGEECG_SIGN_OBSCURED
               : EDGEECG_SIGN_GONE;
}

static EDGEECG_COLD void run_network(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                                     const edgeecg_history_t *history) {
    int8_t input[EDGEECG_WINDOW_BYTES], output[EDGEECG_PROBABILITY_COUNT];
    const int8_t *const inputs[] = {input, input + EDGEECG_WINDOW_SIGNAL_BYTES};
    edgeecg_period_t period;
    const uint32_t late_uv =
        (uint32_t)edgeecg_window_cut(history, &stage->habits, stage->fading_q8, input, &period) /
        (EDGEECG_WINDOW_STEP_TICKS * EDGEECG_WINDOW_POINTS / 2);
    edgeecg_infer(config, config->rhythm_models.ventricular, EDGEECG_TAP_VENTRICULAR_INPUT, inputs,
                  output);
    uint8_t *probabilities = stage->probabilities;
    for (int at = 0; at < EDGEECG_PROBABILITY_COUNT; at++) {
        const bool averaged = at == EDGEECG_PROBABILITY_SUSTAINED ||
                              (edgeecg_ventricular_sustained(stage) &&
                               at != EDGEECG_PROBABILITY_RUN && at != EDGEECG_PROBABILITY_SILENCE);
        probabilities[at] =
            (uint8_t)(averaged ? (probabilities[at] + output[at] + 129) >> 1 : output[at] + 128);
    }
    if (period.ticks > EDGEECG_TICKS(EDGEECG_FIBRILLATION_SLOWEST_MS) &&
        period.match_q8 > EDGEECG_REGULAR_MATCH_Q8) {
        probabilities[EDGEECG_PROBABILITY_FIBRILLATION] = 0;
    }
    if (late_uv > (stage->spare_peaks_q8 > 128 ? EDGEECG_QUIET_WITH_SPIKES_UV : EDGEECG_QUIET_UV)) {
        probabilities[EDGEECG_PROBABILITY_SILENCE] = 0;
    }
    if (edgeecg_log2_q8(late_uv) > stage->habits.height - EDGEECG_LOUD_Q8) {
        edgeecg_heart_disturb(&stage->heart);
    }
    take_sign(stage, read_sign(stage, ms_at(stage, history->now)));
    stage->lasted = edgeecg_ventricular_sustained(stage)
                        ? (uint8_t)edgeecg_min(stage->lasted + 1, EDGEECG_ESTABLISHED_SECONDS)
                        : 0;
    if (stage->lasted == EDGEECG_ESTABLISHED_SECONDS) {
        take_sign(stage, EDGEECG_SIGN_LASTED);
    }
    if (output[EDGEECG_PROBABILITY_SUSTAINED] + 128 > EDGEECG_SUSTAINED_DOUBT) {
        stage->doubt_seconds = EDGEECG_DOUBT_SECONDS;
    }

    const bool too_fast = period.ticks < EDGEECG_TICKS(EDGEECG_TOO_FAST_MS) &&
                          period.match_q8 > EDGEECG_TOO_FAST_MATCH_Q8;
    stage->period_ticks =
        (uint16_t)(edgeecg_ventricular_sustained(stage) || (too_fast && stage->heart.undisturbed)
                       ? period.ticks
                       : 0);
}

static void follow_sustained(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                             int64_t now) {
    const edgeecg_run_t *run = &stage->fast_run;
    const bool in_vt = edgeecg_ventricular_in(stage, EDGEECG_EPISODE_VT);
    const bool in_vf = edgeecg_ventricular_in(stage, EDGEECG_EPISODE_VF);
    const int32_t fibrillation = stage->probabilities[EDGEECG_PROBABILITY_FIBRILLATION];
    const int32_t against = in_vf ? EDGEECG_FIBRILLATION_ENDS - fibrillation
                                  : fibrillation - EDGEECG_FIBRILLATION_BEGINS;
    stage->other_kind = (int16_t)edgeecg_max(stage->other_kind + against, 0);
    if (!(in_vt || in_vf) ||
        stage->other_kind > (in_vf ? EDGEECG_BECOMES_VT : EDGEECG_BECOMES_VF)) {
        const bool vf = in_vt || (!in_vf && against > 0);
        stage->other_kind = 0;
        const bool after_run = stage->run_seconds && !in_vt && !in_vf;
        const bool earlier =
            after_run && edgeecg_ms_between(run->first.ms, stage->moments[3].ms) > 0;
        open_episode(stage, config, vf ? EDGEECG_EPISODE_VF : EDGEECG_EPISODE_VT, now,
                     earlier ? &run->first : &stage->moments[3], after_run ? run->beats : 0);
    }
    edgeecg_heart_see(&stage->heart);
    stage->last_beat.sample = stage->moments[1].sample; /* as a whole, it would call memcpy */
    stage->last_beat.ms = stage->moments[1].ms;
    /* Obscured seconds count only when the rhythm is seen again after them. */
    report_once(stage, config, stage->obscured ? stage->episode.last_ms : stage->moments[2].ms);
}

/* Each of these three returns whether its rhythm goes on. */
static bool follow_labelled_run(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                                int64_t now) {
    const edgeecg_run_t *run = &stage->fast_run;
    if (!stage->run_seconds || !stage->heart.seconds) {
        return false;
    }
    if (stage->probabilities[EDGEECG_PROBABILITY_RUN] > EDGEECG_RUN_IS_REAL) {
        stage->fast_run_proof = EDGEECG_RUN_PROVEN;
    }
    if (stage->fast_run_proof == EDGEECG_RUN_DOUBTFUL) {
        return false;
    }
    const edgeecg_finding_t *episode = &stage->episode;
    const bool goes_on =
        episode->reported && episode->kind != EDGEECG_EPISODE_ASYSTOLE &&
        edgeecg_ms_between(episode->last_ms, run->first.ms) <= EDGEECG_RUNS_JOIN_MS;
    if (!goes_on) {
        open_episode(stage, config, EDGEECG_EPISODE_VT, now, &run->first, run->beats);
    }
    report_once(stage, config, run->last.ms);
    return true;
}

static bool follow_ventricular(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                               int64_t now) {
    /* The labels may miss some of a run's beats. They must show one, in a heart that was seen. */
    const bool seen = stage->probabilities[EDGEECG_PROBABILITY_RUN] > EDGEECG_RUN_IS_SURE &&
                      stage->heart.seconds &&
                      stage->fading_q8[EDGEECG_FADING_V] >= EDGEECG_RUN_LEAST_V_Q8;
    const bool is_new = seen && stage->phase == EDGEECG_PHASE_QUIET && !stage->episode.reported;
    bool goes_on = edgeecg_ventricular_sustained(stage);
    if (goes_on) {
        follow_sustained(stage, config, now);
    } else {
        goes_on = follow_labelled_run(stage, config, now);
    }
    if (!goes_on && is_new) {
        /* The network does not say where in its window the run is. */
        open_episode(stage, config, EDGEECG_EPISODE_VT, now, &stage->moments[3], 0);
        report_once(stage, config, stage->moments[2].ms);
        goes_on = true;
    }
    if (goes_on || stage->probabilities[EDGEECG_PROBABILITY_RUN] <= 128) {
        take_sign(stage, goes_on ? EDGEECG_SIGN_REPORTED : EDGEECG_SIGN_CLEAR);
    }
    return goes_on;
}

static bool follow_asystole(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                            int64_t now, uint32_t ms) {
    const bool lasts = edgeecg_ventricular_in(stage, EDGEECG_EPISODE_ASYSTOLE);
    if (!long_silent(stage, ms) || stage->probabilities[EDGEECG_PROBABILITY_SILENCE] <=
                                       (lasts ? EDGEECG_SILENCE_ENDS : EDGEECG_SILENCE_BEGINS)) {
        return false;
    }
    if (!lasts) {
        const edgeecg_moment_t *oldest = &stage->moments[EDGEECG_VENTRICULAR_SECONDS - 1];
        const bool recent = ms - stage->last_beat.ms < 2 * EDGEECG_ASYSTOLE_MS;
        open_episode(stage, config, EDGEECG_EPISODE_ASYSTOLE, now,
                     recent ? &stage->last_beat : oldest, 0);
    }
    report_once(stage, config, ms);
    return true;
}

EDGEECG_COLD bool edgeecg_ventricular_second(edgeecg_ventricular_t *stage,
                                             const edgeecg_config_t *config,
                                             const edgeecg_history_t *history,
                                             const edgeecg_second_t *second) {
    const uint32_t ms = ms_at(stage, history->now);
    edgeecg_remember(stage->moments, EDGEECG_VENTRICULAR_SECONDS, (uint32_t)second->sample, ms);
    /* The signal counts as unusable while the detector learns, but slow beats then clear it. */
    if (stage->seconds == EDGEECG_WARM_UP_SECONDS - 1 && stage->slow_beats && !config->every_beat) {
        stage->doubt_seconds = 0;
    }
    stage->seconds = (uint8_t)edgeecg_min(stage->seconds + 1, EDGEECG_WARM_UP_SECONDS);
    edgeecg_heart_add_second(&stage->heart);
    if (second->lead_off) {
        edgeecg_heart_disturb(&stage->heart);
    }
    if (second->unusable || stage->odd_beats == EDGEECG_ODD_BEATS || stage->run_seconds ||
        stage->spare_peaks_q8 > 256 * EDGEECG_SPARE_PEAKS || stage->period_ticks ||
        edgeecg_ventricular_sustained(stage) || stage->episode.reported ||
        ms - stage->last_beat.ms > EDGEECG_OVERDUE_MS) {
        stage->doubt_seconds = EDGEECG_DOUBT_SECONDS;
    }
    if (stage->doubt_seconds && stage->seconds == EDGEECG_WARM_UP_SECONDS) {
        stage->doubt_seconds--;
        run_network(stage, config, history);
    } else {
        forget(stage);
    }
    if (second->hides) {
        doubt_silence(stage, (uint32_t)second->sample, ms);
    }
    if (ms - stage->last_beat.ms > EDGEECG_OVERDUE_MS || second->unusable) {
        stage->wide_beats = 0;
    }
    stage->spare_peaks_q8 = (int16_t)(3 * stage->spare_peaks_q8 >> 2);
    for (int at = 0; at < EDGEECG_FADING_COUNT; at++) {
        stage->fading_q8[at] = (int16_t)(3 * stage->fading_q8[at] >> 2);
    }
    const bool grave = follow_ventricular(stage, config, second->sample) ||
                       follow_asystole(stage, config, second->sample, ms - EDGEECG_DETECTION_MS);
    if (!grave && (second->lead_off || stage->idle++)) {
        edgeecg_finding_finish(config, &stage->episode);
    }
    stage->run_seconds = (uint8_t)edgeecg_max(stage->run_seconds - 1, 0);
    return grave;
}

EDGEECG_COLD bool edgeecg_ventricular_end(edgeecg_ventricular_t *stage,
                                          const edgeecg_config_t *config, int64_t sample,
                                          uint32_t tick, uint32_t invented_ms) {
    stage->lost_ms -= invented_ms;
    const uint32_t ms = ms_at(stage, tick);
    const bool grave =
        follow_ventricular(stage, config, sample) || follow_asystole(stage, config, sample, ms);
    if (edgeecg_ventricular_sustained(stage)) {
        report_once(stage, config, ms);
    }
    return grave;
}

#endif
