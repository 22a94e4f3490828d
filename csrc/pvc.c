#include "pvc.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

bool edgeecg_pvc_accepts(const edgeecg_model_t *model) {
    return !model;
}

void edgeecg_pvc(const edgeecg_config_t *config, const edgeecg_qrs_t *qrs, edgeecg_beat_t *beat) {
    (void)config, (void)qrs, (void)beat;
}

#endif
