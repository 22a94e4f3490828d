#include "detect.h"

#include "by_network.h"
#include "by_period.h"
#include "by_threshold.h"

EDGEECG_INLINE const edgeecg_judge_t *judge_of(const edgeecg_detector_t *detector,
                                               const edgeecg_config_t *config) {
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    if (detector->period_ticks) {
        return &by_period;
    }
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    if (edgeecg_confirming(config)) {
        return &by_network;
    }
#endif
    (void)detector, (void)config;
    return &by_threshold;
}

EDGEECG_INLINE int32_t refractory_ticks(const edgeecg_detector_t *detector) {
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    if (detector->period_ticks) {
        return detector->period_ticks * EDGEECG_REFRACTORY_SHARE_Q4 >> 4;
    }
#endif
    (void)detector;
    return EDGEECG_TICKS(EDGEECG_REFRACTORY_MS);
}

static bool best_is_beat(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                         uint32_t now) {
    const edgeecg_detection_t *best = &detector->best;
    const uint32_t tick = best->candidate.tick;
    const int32_t height = best->candidate.height;
    const uint32_t until =
        edgeecg_peaks_horizon(&detector->peaks, now, best->opinion.sure ? height : 0);
    bool stale = edgeecg_ticks_between(tick, now) > EDGEECG_TICKS(EDGEECG_STALE_MS);
    detector->has_best = !stale;
    if (best->opinion.score <= 0) {
        return edgeecg_levels_overdue(&detector->levels, until) &&
               edgeecg_ticks_between(tick, until) >= EDGEECG_TICKS(EDGEECG_SEARCH_BACK_CLEAR_MS) &&
               judge_of(detector, config)->will_do(detector, until);
    }
    if (stale || edgeecg_ticks_between(tick, until) < refractory_ticks(detector)) {
        return stale;
    }
    return judge_of(detector, config)->is_settled(detector, now, until);
}

static const edgeecg_detection_t *accept_best(edgeecg_detector_t *detector,
                                              const edgeecg_config_t *config,
                                              const edgeecg_history_t *history) {
    edgeecg_levels_t *levels = &detector->levels;
    edgeecg_detection_t *beat = &detector->best;
    const int32_t last_rr = levels->last_rr, last_height = levels->last_height;
    edgeecg_levels_add_beat(levels, &beat->candidate,
                            judge_of(detector, config)->accept(detector, history));
    detector->peaks.polarity += (256 * beat->candidate.sign - detector->peaks.polarity) >> 2;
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
    if (edgeecg_ticks_between(levels->last_tick, candidate->tick) < refractory_ticks(detector)) {
        return true;
    }
    const int32_t margin = edgeecg_levels_margin(levels, candidate);
    const bool t_wave = edgeecg_levels_t_wave(levels, candidate);
    edgeecg_opinion_t opinion = {
        t_wave ? EDGEECG_NO_BEAT : margin, 255, 0, 0, margin > 0 && !t_wave, false};
    if (!judge_of(detector, config)->review(detector, config, history, candidate, &opinion)) {
        return false;
    }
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
            return accept_best(detector, config, history);
        }
        if (!peaks->count || !score(detector, config, history, edgeecg_peaks_at(peaks, 0))) {
            return NULL;
        }
        edgeecg_peaks_drop_first(peaks);
    }
}
