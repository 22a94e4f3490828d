/* The two-level network that decides the candidates which the threshold leaves in doubt. */
#ifndef EDGEECG_CONFIRM_H
#define EDGEECG_CONFIRM_H

#include "levels.h"

#define EDGEECG_NO_BEAT (-32768)

typedef struct {
    int32_t score; /* positive for a beat; EDGEECG_NO_BEAT when not even search-back may take it */
    uint8_t certainty; /* of 255 */
    bool sure;         /* only a taller candidate can displace it */
} edgeecg_opinion_t;

/* The inputs: differences tick by tick over the complex, differences of means over the beat,
 * and what the detector knows. */
#define EDGEECG_CONFIRM_POINTS 56
#define EDGEECG_CONFIRM_STRIDE_TICKS 3
#define EDGEECG_CONFIRM_AFTER_TICKS 54
#define EDGEECG_CONFIRM_FEATURES 16
#define EDGEECG_CONFIRM_INPUT_BYTES (2 * EDGEECG_CONFIRM_POINTS + EDGEECG_CONFIRM_FEATURES)

#define EDGEECG_CONFIRM_SEARCH_BACK 64 /* the certainty that search-back needs */

#define EDGEECG_TEMPLATE_TICKS 24

typedef struct {
    uint32_t ran_at; /* the frame of the last inference */
} edgeecg_confirmer_t;

static inline bool edgeecg_confirming(const edgeecg_config_t *config) {
    return EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL && config->models.confirm;
}

bool edgeecg_confirm(edgeecg_confirmer_t *confirmer, const edgeecg_config_t *config,
                     const edgeecg_history_t *history, const edgeecg_levels_t *levels,
                     const edgeecg_candidate_t *candidate, edgeecg_opinion_t *opinion);

void edgeecg_confirm_add_beat(edgeecg_confirmer_t *confirmer, const edgeecg_history_t *history,
                              const edgeecg_candidate_t *beat, const edgeecg_opinion_t *opinion);

#endif
