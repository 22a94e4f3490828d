/* The judge for a fast rhythm whose period is known: the tallest peak near each due time is a beat.
 *
 * In VT the other judges miss the slow, wide complexes, or count both of their slopes. */
#ifndef EDGEECG_BY_PERIOD_H
#define EDGEECG_BY_PERIOD_H

#include "detect.h"

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)

static bool period_review(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                          const edgeecg_history_t *history, const edgeecg_candidate_t *candidate,
                          edgeecg_opinion_t *opinion) {
    const int32_t period = detector->period_ticks;
    const int32_t late =
        edgeecg_ticks_between(detector->levels.last_tick, candidate->tick) - period;
    const uint32_t off = (uint32_t)edgeecg_min(edgeecg_abs(late), period);
    (void)config, (void)history;
    opinion->score = edgeecg_max(
        1, candidate->height -
               (int32_t)edgeecg_divide(off * EDGEECG_DB(EDGEECG_OFF_PERIOD_DB), (uint32_t)period));
    opinion->certainty = EDGEECG_CONFIRM_PROMPT;
    opinion->sure = false;
    return true;
}

/* Its rivals come within the refractory time, which has passed. */
static bool period_is_settled(edgeecg_detector_t *detector, uint32_t now, uint32_t until) {
    (void)detector, (void)now, (void)until;
    return true;
}

static bool period_will_do(const edgeecg_detector_t *detector, uint32_t until) {
    (void)detector, (void)until;
    return false;
}

static edgeecg_weight_t period_accept(edgeecg_detector_t *detector,
                                      const edgeecg_history_t *history) {
    (void)detector, (void)history;
    return 0;
}

static const edgeecg_judge_t by_period = {period_review, period_is_settled, period_will_do,
                                          period_accept};

#endif

#endif
