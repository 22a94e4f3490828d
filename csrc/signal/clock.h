/* Converts the core's ticks back to the caller's samples, exactly. */
#ifndef EDGEECG_CLOCK_H
#define EDGEECG_CLOCK_H

#include "condition.h"
#include "resample.h"

/* The age of the input sample nearest to the conditioned signal `ticks` before the history's
 * `now`, plus `eighths` of a tick. The newest sample that the resampler took has age 1. `ticks` is
 * 0 to 2,100, which keeps its product with the rate below 2^32. */
static inline int32_t edgeecg_clock_age(const edgeecg_resampler_t *resampler, uint32_t ticks,
                                        int32_t eighths) {
    const uint32_t rate_millihz = resampler->rate_millihz;
    /* A tick stands for the middle of its 5 ms, which is 4 eighths on. */
    uint32_t back = (ticks + EDGEECG_LOWPASS_DELAY_TICKS + resampler->filled) * rate_millihz +
                    resampler->phase - (uint32_t)(4 + eighths) * rate_millihz / 8;
    return (int32_t)edgeecg_divide(back - 1, EDGEECG_SAMPLE_UNITS) + 1;
}

/* A duration of at most 2 s either way, rounded to input samples. */
int16_t edgeecg_ms_to_samples(uint32_t rate_millihz, int32_t ms);

/* Any duration, rounded down; wraps. */
uint32_t edgeecg_ms_to_many_samples(uint32_t rate_millihz, uint32_t ms);

#define EDGEECG_LONGEST_SPAN_MS 20000

/* A difference of samples in milliseconds, from 0 for a negative one to LONGEST_SPAN_MS. */
uint32_t edgeecg_samples_to_ms(uint32_t rate_millihz, uint32_t samples);

#endif
