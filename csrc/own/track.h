/* The input in microvolts, at the rate of the user's network, and in its band if it has one.
 *
 * The rate is converted with Catmull-Rom's cubic. To a higher rate it interpolates. To a lower one
 * it spreads each step of the input over four output samples, which also holds back aliases. At the
 * same rate, the track is the input. Its sample 0 is the first of the stretch. */
#ifndef EDGEECG_OWN_TRACK_H
#define EDGEECG_OWN_TRACK_H

#include "band.h"

#define EDGEECG_TRACK_LONGEST_STEP_UV 32767 /* a larger one is followed over several samples */
#define EDGEECG_TRACK_DELAY_SAMPLES 3       /* at most, at the lower of the two rates */

#if EDGEECG_OWN_SAMPLES

typedef struct {
    uint32_t from_millihz, to_millihz;
    uint32_t per_unit_q32; /* of the higher rate */
    uint32_t phase;        /* past a sample of the lower rate; the higher rate is a whole one */
    int32_t microvolts_per_count_q20;
    int32_t input_uv;
    int32_t input_steps[3]; /* to a higher rate: the last three */
    int64_t levels_q12[4];  /* to a lower rate: the next sample, and the steps to three more */
    int64_t written;        /* samples; below 0 while the conversion fills */
    int32_t newest_uv;
    uint32_t capacity, head; /* of the ring; `head` is the next to be written */
    uint32_t kept;           /* in the ring */
    int32_t unfiltered_uv;
    edgeecg_band_t band;
    bool ended; /* the stretch has, so a filtered track stays level */
} edgeecg_track_t;

/* Begins a stretch as if `first` had always been the input. It keeps `capacity` samples. */
void edgeecg_track_start(edgeecg_track_t *track, const edgeecg_config_t *config,
                         const edgeecg_own_network_t *network, uint32_t capacity, int32_t first);

/* `ring` holds each sample's step from the one before: 16 bits, whatever the front end's offset. */
void edgeecg_track_add(edgeecg_track_t *track, int16_t *ring, const edgeecg_band_design_t *band,
                       int32_t counts);

/* The step to the sample at `age`, where the newest has age 1. Outside the stretch, and outside
 * what is kept, the signal is level. */
EDGEECG_INLINE int32_t edgeecg_track_step(const edgeecg_track_t *track, const int16_t *ring,
                                          int32_t age) {
    const uint32_t back = (uint32_t)age;
    if (back - 1 >= track->kept) {
        return 0;
    }
    return ring[track->head - back + (back > track->head ? track->capacity : 0)];
}

#endif

#endif
