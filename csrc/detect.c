#include "detect.h"

#include "stage.h"

#define REFRACTORY EDGEECG_TICKS(EDGEECG_REFRACTORY_MS)

void edgeecg_detect_start(edgeecg_detector_t *detector, uint32_t tick) {
    edgeecg_levels_restart(&detector->levels, tick);
    detector->has_best = false;
    detector->peaks.last_energy = 0;
    detector->peaks.top = 0;
    detector->peaks.count = 0;
}

void edgeecg_detect_forget(edgeecg_detector_t *detector) {
    detector->levels.level = detector->levels.trusted = 0;
    detector->peaks.background = 0;
    detector->has_best = false;
}

/* The time up to which every candidate taller than `height` has been scored. */
static uint32_t horizon(edgeecg_peaks_t *peaks, uint32_t now, int32_t height) {
    for (uint32_t i = 0; i < peaks->count; i++) {
        if (edgeecg_peaks_at(peaks, i)->height > height) {
            return edgeecg_peaks_at(peaks, i)->tick;
        }
    }
    if (peaks->top && edgeecg_log2_q8(peaks->top) > height) {
        now = peaks->top_tick - EDGEECG_TICKS(EDGEECG_R_SEARCH_MS);
    }
    return now - EDGEECG_ENERGY_DELAY_TICKS;
}

static bool search_back_finds(const edgeecg_detector_t *detector, const edgeecg_config_t *config,
                              uint32_t until) {
    const edgeecg_levels_t *levels = &detector->levels;
    const edgeecg_candidate_t *best = &detector->best.candidate;
    if (!edgeecg_levels_overdue(levels, until) ||
        edgeecg_ticks_between(best->tick, until) < EDGEECG_TICKS(EDGEECG_SEARCH_BACK_CLEAR_MS)) {
        return false;
    }
    if (edgeecg_confirming(config)) {
        return detector->best.opinion.certainty >= EDGEECG_CONFIRM_SEARCH_BACK;
    }
    bool lost = edgeecg_ticks_between(levels->last_tick, until) > EDGEECG_TICKS(EDGEECG_LOST_MS);
    return best->prominence > EDGEECG_DB(EDGEECG_SEARCH_BACK_PROMINENCE_DB) &&
           (detector->best.opinion.score > -EDGEECG_DB(EDGEECG_SEARCH_BACK_DB) ||
            (lost && best->height > edgeecg_levels_lowest(levels) - EDGEECG_DB(EDGEECG_LOST_DB)));
}

/* A taller peak soon after the best one would show that to be a P wave. It waits to see when such
 * a peak is on its way, or when it is weak. */
static bool may_be_p_wave(edgeecg_detector_t *detector, uint32_t now) {
    const edgeecg_candidate_t *best = &detector->best.candidate;
    uint32_t taller = horizon(&detector->peaks, now, best->height + EDGEECG_DB(EDGEECG_P_WAVE_DB));
    bool weak = best->height < detector->levels.level - EDGEECG_DB(EDGEECG_WEAK_DB);
    return (weak || taller != now - EDGEECG_ENERGY_DELAY_TICKS) &&
           edgeecg_ticks_between(best->tick, taller) < EDGEECG_TICKS(EDGEECG_P_WAVE_MS);
}

static bool best_is_beat(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                         uint32_t now) {
    const edgeecg_detection_t *best = &detector->best;
    const uint32_t tick = best->candidate.tick;
    const int32_t height = best->candidate.height;
    const uint32_t until = horizon(&detector->peaks, now, best->opinion.sure ? height : 0);
    bool stale = edgeecg_ticks_between(tick, now) > EDGEECG_TICKS(EDGEECG_STALE_MS);
    detector->has_best = !stale;
    if (best->opinion.score <= 0) {
        return search_back_finds(detector, config, until);
    }
    if (stale || edgeecg_ticks_between(tick, until) < REFRACTORY) {
        return stale;
    }
    /* When the network is unsure, any better candidate before the beat is overdue takes its place.
     */
    return edgeecg_confirming(config) ? best->opinion.certainty >= EDGEECG_CONFIRM_PROMPT ||
                                            edgeecg_levels_overdue(&detector->levels, until)
                                      : !may_be_p_wave(detector, now);
}

static const edgeecg_detection_t *accept_best(edgeecg_detector_t *detector,
                                              const edgeecg_config_t *config) {
    edgeecg_levels_t *levels = &detector->levels;
    edgeecg_detection_t *beat = &detector->best;
    const int32_t last_rr = levels->last_rr, last_height = levels->last_height;
    /* The network also accepts beats that the threshold would have had to search back for. */
    const bool sought = beat->opinion.score <= 0 ||
                        (edgeecg_confirming(config) &&
                         (edgeecg_levels_overdue(levels, beat->candidate.tick) ||
                          beat->candidate.height < levels->level - EDGEECG_DB(EDGEECG_LOST_DB)));
    const int32_t usual_rr = levels->usual_rr;
    edgeecg_levels_add_beat(levels, &beat->candidate, sought);
    if (edgeecg_confirming(config) && beat->opinion.certainty < EDGEECG_CONFIRM_PROMPT) {
        /* False beats would shorten the usual interval, and so invite more. */
        levels->usual_rr = (3 * usual_rr + levels->usual_rr) >> 2;
    }
    detector->peaks.polarity += (256 * beat->candidate.sign - detector->peaks.polarity) >> 3;
    beat->rr_ticks = (uint16_t)levels->last_rr;
    beat->steady = 8 * edgeecg_abs(levels->last_rr - last_rr) < last_rr &&
                   edgeecg_abs(levels->last_height - last_height) < EDGEECG_DB(2);
    detector->has_best = false;
    return beat;
}

/* Returns false when the candidate has to wait for a later frame. */
static bool score(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                  const edgeecg_history_t *history, const edgeecg_candidate_t *candidate) {
    edgeecg_levels_t *levels = &detector->levels;
    if (edgeecg_ticks_between(levels->last_tick, candidate->tick) < REFRACTORY) {
        return true;
    }
    const int32_t margin = edgeecg_levels_margin(levels, candidate);
    const bool t_wave = edgeecg_levels_t_wave(levels, candidate);
    edgeecg_opinion_t opinion = {
        t_wave ? EDGEECG_NO_BEAT : margin, 255, 0, 0, margin > 0 && !t_wave, false};
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
    if (edgeecg_confirming(config) &&
        !edgeecg_confirm(&detector->confirmer, config, history, levels, candidate, &opinion)) {
        return false;
    }
#else
    (void)history;
#endif
    const int32_t row[] = {(int32_t)candidate->tick, candidate->height, candidate->prominence,
                           opinion.score, opinion.asked};
    edgeecg_tap(config, EDGEECG_TAP_CANDIDATE, row, sizeof row);

    edgeecg_detection_t *best = &detector->best;
    if (opinion.score <= 0) {
        edgeecg_levels_add_noise(levels, candidate->height);
    }
    if (opinion.score > (detector->has_best ? best->opinion.score : EDGEECG_NO_BEAT)) {
        best->candidate = *candidate;
        best->opinion = opinion;
        detector->has_best = true;
    }
    return true;
}

static bool has_levels(edgeecg_detector_t *detector, uint32_t now, bool ending) {
    edgeecg_levels_t *levels = &detector->levels;
    edgeecg_peaks_t *peaks = &detector->peaks;
    if (levels->level &&
        edgeecg_ticks_between(levels->last_tick, now) > EDGEECG_TICKS(EDGEECG_FORGET_MS)) {
        edgeecg_detect_forget(detector);
    }
    if (!levels->level && peaks->count &&
        (ending || peaks->count == EDGEECG_QUEUE_LENGTH ||
         edgeecg_ticks_between(edgeecg_peaks_at(peaks, 0)->tick, now) >=
             EDGEECG_TICKS(EDGEECG_LEARN_MS))) {
        edgeecg_levels_learn(levels, peaks);
    }
    return levels->level != 0;
}

const edgeecg_detection_t *edgeecg_detect(edgeecg_detector_t *detector,
                                          const edgeecg_config_t *config,
                                          const edgeecg_history_t *history, bool ending) {
    edgeecg_peaks_t *peaks = &detector->peaks;
    if (!has_levels(detector, history->now, ending)) {
        return NULL;
    }
    for (;;) {
        if (detector->has_best && best_is_beat(detector, config, history->now)) {
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
            if (edgeecg_confirming(config)) {
                edgeecg_confirm_add_beat(&detector->confirmer, history, &detector->levels,
                                         &detector->best.candidate, &detector->best.opinion);
            }
#endif
            return accept_best(detector, config);
        }
        if (!peaks->count || !score(detector, config, history, edgeecg_peaks_at(peaks, 0))) {
            return NULL;
        }
        edgeecg_peaks_drop_first(peaks);
    }
}
