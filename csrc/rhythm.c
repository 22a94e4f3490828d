#include "rhythm.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

void edgeecg_rhythm_beat(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                         const edgeecg_event_t *beat) {
    (void)rhythm, (void)config, (void)beat;
}

void edgeecg_rhythm_break(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config) {
    (void)rhythm, (void)config;
}

#endif
