/* Converts the core's ticks back to the caller's samples, exactly. */
#ifndef EDGEECG_CLOCK_H
#define EDGEECG_CLOCK_H

#include "resample.h"

/* Where in the input the history's `now` lies. */
typedef struct {
    int64_t sample;
    uint32_t units; /* further, less than EDGEECG_SAMPLE_UNITS */
} edgeecg_clock_t;

static inline void edgeecg_clock_add_frame(edgeecg_clock_t *clock, uint32_t rate_millihz) {
    uint32_t units = clock->units + EDGEECG_FRAME_TICKS * rate_millihz;
    clock->sample += units / EDGEECG_SAMPLE_UNITS;
    clock->units = units % EDGEECG_SAMPLE_UNITS;
}

/* The input sample nearest to the conditioned signal `age` ticks before `now`, plus `eighths` of
 * a tick. `age` is 0 to 2,100, which keeps age * rate_millihz below 2^32. */
int64_t edgeecg_clock_sample(const edgeecg_clock_t *clock, uint32_t rate_millihz, uint32_t age,
                             int32_t eighths);

/* A duration of at most 2 s either way, rounded to input samples. */
int16_t edgeecg_ms_to_samples(uint32_t rate_millihz, int32_t ms);

#endif
