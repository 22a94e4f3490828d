#include "clock.h"

#include "condition.h"
#include "stage.h"

int64_t edgeecg_clock_sample(const edgeecg_clock_t *clock, uint32_t rate_millihz, uint32_t age,
                             int32_t eighths) {
    /* A tick stands for the middle of its 5 ms, which is 4 eighths on. */
    uint32_t back = (age + EDGEECG_LOWPASS_DELAY_TICKS) * rate_millihz -
                    (uint32_t)(4 + eighths) * rate_millihz / 8 - clock->units;
    return clock->sample - (back + EDGEECG_SAMPLE_UNITS - 1) / EDGEECG_SAMPLE_UNITS;
}

int16_t edgeecg_ms_to_samples(uint32_t rate_millihz, int32_t ms) {
    int32_t samples = (int32_t)(((uint32_t)edgeecg_abs(ms) * rate_millihz + 500000) / 1000000);
    return (int16_t)(ms < 0 ? -samples : samples);
}
