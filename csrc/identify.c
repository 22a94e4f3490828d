#include "identify.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_IDENTITY

bool edgeecg_identify_accepts(const edgeecg_config_t *config) {
    return !config->models.embed;
}

void edgeecg_identify_beat(edgeecg_identifier_t *identifier, const edgeecg_config_t *config,
                           const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                           const edgeecg_event_t *beat) {
    (void)identifier, (void)config, (void)history, (void)qrs, (void)beat;
}

#endif
