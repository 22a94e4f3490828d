#include "resample.h"

/* At the internal rate, a tick is a sample. */
static const int32_t *pass_through(edgeecg_resampler_t *resampler, const int32_t *next,
                                   const int32_t *end) {
    int32_t *change = resampler->changes + resampler->filled;
    size_t count = EDGEECG_FRAME_TICKS - resampler->filled;
    count = count < (size_t)(end - next) ? count : (size_t)(end - next);
    resampler->filled += (uint32_t)count;
    end = next + count;
    uint32_t last_sum = resampler->last_sum;
#ifdef EDGEECG_ARM_DSP
    if (count == EDGEECG_FRAME_TICKS && (uintptr_t)next % 4 == 0) {
        do {
            EDGEECG_UNROLL(4)
            for (int pair = 0; pair < 4; pair++, next += 2) {
                uint32_t first, second;
                EDGEECG_LOAD_WORDS(first, second, next);
                *change++ = (int32_t)((first << 8) - last_sum);
                last_sum = second << 8;
                *change++ = (int32_t)(last_sum - (first << 8));
            }
        } while (next != end);
    }
#endif
    while (next != end) {
        const uint32_t sum = (uint32_t)*next++ << 8;
        *change++ = (int32_t)(sum - last_sum);
        last_sum = sum;
    }
    resampler->last_sum = last_sum;
    return next;
}

/* A tick's mean is its last sample, corrected by each step of the input within the tick times the
 * share of the tick that went before the step. */
static const int32_t *average(edgeecg_resampler_t *resampler, const int32_t *next,
                              const int32_t *end) {
    const uint32_t rate_millihz = resampler->rate_millihz, per_unit_q24 = resampler->per_unit_q24;
    const uint32_t units = edgeecg_in_register(EDGEECG_SAMPLE_UNITS);
    uint32_t phase = resampler->phase, sum = resampler->sum, last_sum = resampler->last_sum;
    uint32_t sample = (uint32_t)resampler->newest;
    int32_t *change = resampler->changes + resampler->filled;
    const int32_t *const full = resampler->changes + EDGEECG_FRAME_TICKS;
    do {
        /* phase < rate_millihz, so phase * per_unit_q24 < 2^32 and the share stays below 256. */
#ifdef EDGEECG_ARM_DSP
        const uint32_t share = (uint32_t)EDGEECG_MUL(smmul, phase, per_unit_q24 << 8);
        sum = (uint32_t)EDGEECG_MAC(mla, sample, share, sum);
        sample = (uint32_t)*next++;
        sum -= sample * share;
#else
        sum += (sample - (uint32_t)*next) * ((phase * per_unit_q24) >> 24);
        sample = (uint32_t)*next++;
#endif
        if ((phase += units) >= rate_millihz) {
            do {
                sum += sample << 8;
                *change++ = (int32_t)(sum - last_sum);
                last_sum = sum;
                sum = 0;
            } while (EDGEECG_SELDOM((phase -= rate_millihz) >= rate_millihz));
            if (change >= full) {
                break;
            }
        }
    } while (next != end);
    resampler->phase = phase;
    resampler->filled = (uint32_t)(change - resampler->changes);
    resampler->sum = sum;
    resampler->last_sum = last_sum;
    return next;
}

const int32_t *edgeecg_resample(edgeecg_resampler_t *resampler, const int32_t *next,
                                const int32_t *end) {
    next = resampler->rate_millihz == EDGEECG_SAMPLE_UNITS ? pass_through(resampler, next, end)
                                                           : average(resampler, next, end);
    resampler->newest = next[-1];
    return next;
}
