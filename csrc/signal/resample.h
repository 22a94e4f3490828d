/* Rate conversion: each tick is the mean of the input over its own 5 ms. */
#ifndef EDGEECG_RESAMPLE_H
#define EDGEECG_RESAMPLE_H

#include "../dsp.h"
#include "history.h"

/* Time is exact, in units of which an input sample lasts EDGEECG_SAMPLE_UNITS and a tick lasts
 * rate_millihz. Positions therefore never drift. */
#define EDGEECG_SAMPLE_UNITS (EDGEECG_RATE_HZ * 1000u)

typedef struct {
    uint32_t rate_millihz;
    uint32_t per_unit_q24; /* the weight of one unit */
    uint32_t phase;        /* units since the current tick began */
    int32_t newest;        /* sample */
    uint32_t sum;          /* of weighted steps; it may wrap, since only differences are used */
    uint32_t last_sum;     /* of the previous tick */
    uint32_t filled;       /* ticks in `changes` */
    /* From tick to tick, in counts Q8. The last sample of a frame can complete one tick more. */
    int32_t changes[EDGEECG_FRAME_TICKS + 1];
} edgeecg_resampler_t;

/* Begins a stretch of signal as if `first` had always been the input. `resampler` is zeroed. */
static inline void edgeecg_resample_start(edgeecg_resampler_t *resampler, uint32_t rate_millihz,
                                          int32_t first) {
    resampler->rate_millihz = rate_millihz;
    resampler->last_sum = (uint32_t)first << 8;
    resampler->per_unit_q24 = edgeecg_divide(UINT32_MAX, rate_millihz);
}

/* Takes at least one sample, and stops when a frame is full. Returns the first that it left. */
const int32_t *edgeecg_resample(edgeecg_resampler_t *resampler, const int32_t *next,
                                const int32_t *end);

/* How many more samples would not fill the frame. */
static inline uint32_t edgeecg_resample_room(const edgeecg_resampler_t *resampler) {
    const uint32_t units = (EDGEECG_FRAME_TICKS - resampler->filled) * resampler->rate_millihz;
    return edgeecg_divide(units - resampler->phase - 1, EDGEECG_SAMPLE_UNITS);
}

/* Removes the full frame from `changes`. */
static inline void edgeecg_resample_next_frame(edgeecg_resampler_t *resampler) {
    resampler->changes[0] = resampler->changes[EDGEECG_FRAME_TICKS];
    resampler->filled -= EDGEECG_FRAME_TICKS;
}

#endif
