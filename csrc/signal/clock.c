#include "clock.h"

#include "../stage.h"

int16_t edgeecg_ms_to_samples(uint32_t rate_millihz, int32_t ms) {
    uint32_t samples = edgeecg_divide((uint32_t)edgeecg_abs(ms) * rate_millihz + 500000, 1000000);
    return (int16_t)(ms < 0 ? -(int32_t)samples : (int32_t)samples);
}

#if EDGEECG_HAS(EDGEECG_PART_QUEUE)
uint32_t edgeecg_samples_to_ms(uint32_t rate_millihz, uint32_t samples) {
    const int32_t most = EDGEECG_LONGEST_SPAN_MS / 1000 * EDGEECG_MAX_RATE_HZ; /* times 10^5 fits */
    const uint32_t scaled = 100000 * (uint32_t)edgeecg_clamp((int32_t)samples, 0, most);
    return (uint32_t)edgeecg_min((int32_t)(scaled / (rate_millihz / 10)), EDGEECG_LONGEST_SPAN_MS);
}
#endif

#if EDGEECG_HAS(EDGEECG_PART_RELAY)
EDGEECG_COLD uint32_t edgeecg_ms_to_many_samples(uint32_t rate_millihz, uint32_t ms) {
    /* In two parts, which need no long division. */
    const uint32_t millions = ms / 1000000, thousands = ms / 1000 % 1000;
    return millions * rate_millihz +
           (thousands * rate_millihz + ms % 1000 * rate_millihz / 1000) / 1000;
}
#endif
