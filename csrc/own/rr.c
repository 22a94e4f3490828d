#include "rr.h"

#include "../stage.h"
#include "cut.h"

#if EDGEECG_OWN_SAMPLES

void edgeecg_rr_measure(edgeecg_rr_history_t *history, uint16_t before_ms, uint16_t after_ms,
                        edgeecg_rr_t *rr) {
    if (before_ms) {
        history->intervals_ms[history->next] = before_ms;
        history->next = (uint8_t)((history->next + 1u) % EDGEECG_OWN_MEAN_INTERVALS);
        history->count = (uint8_t)(history->count + (history->count < EDGEECG_OWN_MEAN_INTERVALS));
    }
    uint32_t sum_ms = history->count / 2u;
    for (uint32_t i = 0; i < history->count; i++) {
        sum_ms += history->intervals_ms[i];
    }
    rr->mean_ms = (uint16_t)(history->count ? edgeecg_divide(sum_ms, history->count)
                             : after_ms     ? after_ms
                                            : EDGEECG_OWN_FIRST_MEAN_MS);
    rr->before_ms = before_ms ? before_ms : rr->mean_ms;
    rr->after_ms = after_ms ? after_ms : rr->mean_ms;
}

void edgeecg_rr_input(const edgeecg_config_t *config, const edgeecg_own_network_t *network,
                      const edgeecg_rr_t *rr, int8_t *input) {
    const uint32_t intervals_ms[] = {rr->before_ms, rr->after_ms, rr->mean_ms, rr->before_ms,
                                     rr->after_ms};
    int32_t values_q16[EDGEECG_OWN_RR_KINDS];
    for (uint32_t i = 0; i < network->rr_count; i++) {
        /* No two beats are 100 ms apart, so no ratio reaches 2^10. */
        const uint32_t unit_ms = network->rr[i] > EDGEECG_OWN_RR_MEAN ? rr->mean_ms : 1000u;
        values_q16[i] = (int32_t)edgeecg_divide(intervals_ms[network->rr[i]] << 16, unit_ms);
        input[i] =
            edgeecg_cut_quantise(values_q16[i], network->rr_steps_q16, network->rr_zero_point);
    }
    edgeecg_tap(config, EDGEECG_TAP_OWN_RR, values_q16, network->rr_count * sizeof *values_q16);
}

#endif
