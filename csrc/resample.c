#include "resample.h"

void edgeecg_resample_start(edgeecg_resampler_t *resampler, int32_t first) {
    resampler->phase = 0;
    resampler->weight = 0;
    resampler->sum = 0;
    resampler->last_sum = (uint32_t)first << 8;
    resampler->filled = 0;
}

size_t edgeecg_resample(edgeecg_resampler_t *resampler, uint32_t rate_millihz,
                        const int32_t *samples, size_t count) {
    /* phase < rate_millihz, so phase * per_unit_q24 < 2^32 and the weight stays below 256. */
    const uint32_t per_unit_q24 = UINT32_MAX / rate_millihz;
    const int32_t *next = samples, *const end = samples + count;
    int32_t *change = resampler->changes + resampler->filled;
    int32_t *const full = resampler->changes + EDGEECG_FRAME_TICKS;
    uint32_t phase = resampler->phase, weight = resampler->weight;
    uint32_t sum = resampler->sum, last_sum = resampler->last_sum;
    do {
        uint32_t sample = (uint32_t)*next++;
        phase += EDGEECG_SAMPLE_UNITS;
        while (phase >= rate_millihz) {
            phase -= rate_millihz;
            sum += sample * (256 - weight);
            *change++ = (int32_t)(sum - last_sum);
            last_sum = sum;
            sum = weight = 0;
        }
        uint32_t reached = (phase * per_unit_q24) >> 24;
        sum += sample * (reached - weight);
        weight = reached;
    } while (next != end && change < full);
    resampler->phase = phase;
    resampler->weight = weight;
    resampler->sum = sum;
    resampler->last_sum = last_sum;
    resampler->filled = (uint32_t)(change - resampler->changes);
    return (size_t)(next - samples);
}
