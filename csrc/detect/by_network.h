/* The judge that asks the confirming network about the candidates in doubt. */
#ifndef EDGEECG_BY_NETWORK_H
#define EDGEECG_BY_NETWORK_H

#include "detect.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)

static bool network_review(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                           const edgeecg_history_t *history, const edgeecg_candidate_t *candidate,
                           edgeecg_opinion_t *opinion) {
    return edgeecg_confirm(&detector->confirmer, config, history, &detector->levels, candidate,
                           opinion);
}

/* When the network is unsure, a better candidate may take its place until a beat is overdue. */
static bool network_is_settled(edgeecg_detector_t *detector, uint32_t now, uint32_t until) {
    (void)now;
    return detector->best.opinion.certainty >= EDGEECG_CONFIRM_PROMPT ||
           edgeecg_levels_overdue(&detector->levels, until);
}

static bool network_will_do(const edgeecg_detector_t *detector, uint32_t until) {
    (void)until;
    return detector->best.opinion.certainty >= EDGEECG_CONFIRM_SEARCH_BACK;
}

static edgeecg_weight_t network_accept(edgeecg_detector_t *detector,
                                       const edgeecg_history_t *history) {
    const edgeecg_levels_t *levels = &detector->levels;
    const edgeecg_detection_t *beat = &detector->best;
    edgeecg_confirm_add_beat(&detector->confirmer, history, levels, &beat->candidate,
                             &beat->opinion);
    /* The network also accepts beats that the threshold would have had to search back for. */
    const bool sought = beat->opinion.score <= 0 ||
                        edgeecg_levels_overdue(levels, beat->candidate.tick) ||
                        beat->candidate.height < levels->level - EDGEECG_DB(EDGEECG_LOST_DB);
    return (sought ? EDGEECG_BEAT_SOUGHT : 0) |
           (beat->opinion.certainty < EDGEECG_CONFIRM_PROMPT ? EDGEECG_BEAT_DOUBTFUL : 0);
}

static const edgeecg_judge_t by_network = {network_review, network_is_settled, network_will_do,
                                           network_accept};

#endif

#endif
