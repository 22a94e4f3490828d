#include "delineate.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

bool edgeecg_delineate_accepts(const edgeecg_model_t *model) {
    return !model;
}

void edgeecg_delineate(const edgeecg_config_t *config, const edgeecg_history_t *history,
                       const edgeecg_qrs_t *qrs, int16_t waves_ms[EDGEECG_WAVE_COUNT]) {
    (void)config, (void)history, (void)qrs;
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        waves_ms[wave] = EDGEECG_ABSENT;
    }
}

#endif
