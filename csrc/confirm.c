#include "confirm.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

bool edgeecg_confirm(edgeecg_confirmer_t *confirmer, const edgeecg_config_t *config,
                     const edgeecg_history_t *history, const edgeecg_levels_t *levels,
                     const edgeecg_candidate_t *candidate, edgeecg_opinion_t *opinion) {
    (void)confirmer, (void)config, (void)history, (void)levels, (void)candidate, (void)opinion;
    return true;
}

void edgeecg_confirm_add_beat(edgeecg_confirmer_t *confirmer, const edgeecg_history_t *history,
                              const edgeecg_candidate_t *beat, const edgeecg_opinion_t *opinion) {
    (void)confirmer, (void)history, (void)beat, (void)opinion;
}

#endif
