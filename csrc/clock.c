#include "clock.h"

#include "condition.h"
#include "stage.h"

int32_t edgeecg_clock_age(const edgeecg_resampler_t *resampler, uint32_t ticks, int32_t eighths) {
    const uint32_t rate_millihz = resampler->rate_millihz;
    /* A tick stands for the middle of its 5 ms, which is 4 eighths on. */
    uint32_t back = (ticks + EDGEECG_LOWPASS_DELAY_TICKS + resampler->filled) * rate_millihz +
                    resampler->phase - (uint32_t)(4 + eighths) * rate_millihz / 8;
    return (int32_t)edgeecg_divide(back - 1, EDGEECG_SAMPLE_UNITS) + 1;
}

int16_t edgeecg_ms_to_samples(uint32_t rate_millihz, int32_t ms) {
    uint32_t samples = edgeecg_divide((uint32_t)edgeecg_abs(ms) * rate_millihz + 500000, 1000000);
    return (int16_t)(ms < 0 ? -(int32_t)samples : (int32_t)samples);
}
