#include "pvc.h"

#include "../signal/history.h"
#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)

static int8_t octaves(uint32_t value, uint32_t origin, int32_t per_octave) {
    int32_t octaves_q8 = edgeecg_log2_q8(value) - edgeecg_log2_q8(origin);
    return edgeecg_to_int8((octaves_q8 * per_octave + 128) >> 8);
}

EDGEECG_COLD void edgeecg_pvc(const edgeecg_config_t *config, const edgeecg_qrs_t *qrs,
                              edgeecg_class_t *answer) {
    const uint32_t usual_rr = EDGEECG_TICKS(EDGEECG_PVC_RR_ORIGIN_MS);
    const int32_t qs_ticks = qrs->s_ticks - qrs->q_ticks - EDGEECG_TICKS(EDGEECG_PVC_QS_ORIGIN_MS);
    const int8_t features[EDGEECG_PVC_FEATURES] = {
        octaves(qrs->rr_ticks ? qrs->rr_ticks : usual_rr, usual_rr, EDGEECG_PVC_RR_PER_OCTAVE),
        edgeecg_to_int8(qs_ticks * EDGEECG_PVC_QS_PER_TICK),
        octaves(qrs->qr_uv, EDGEECG_PVC_HEIGHT_ORIGIN_UV, EDGEECG_PVC_HEIGHT_PER_OCTAVE),
        octaves(qrs->rs_uv, EDGEECG_PVC_HEIGHT_ORIGIN_UV, EDGEECG_PVC_HEIGHT_PER_OCTAVE),
    };
    const int8_t *const inputs[] = {features};
    int8_t normal;
    edgeecg_infer(config, config->models.pvc, EDGEECG_TAP_PVC_INPUT, inputs, &normal);
    answer->label = normal > 0 ? EDGEECG_LABEL_N : EDGEECG_LABEL_V;
    answer->confidence = (uint8_t)edgeecg_min(128 + edgeecg_abs(normal), 255);
}

#endif
