/* Notices lost samples that a driver has filled in: with the last value, zeros or a straight line.
 *
 * A living signal turns every few ticks, if only by its noise. A coarse or noiseless one does not,
 * so a straight stretch counts only where such stretches are rare. */
#ifndef EDGEECG_FILLER_H
#define EDGEECG_FILLER_H

#include <stdbool.h>

#include "history.h"

/* A smooth wave can be straight for a while, but is never still. So a still frame counts twice. */
#define EDGEECG_FILLER_FRAMES 5
/* A frame that turns earns one credit. A straight stretch or a still frame costs so many, and is
 * filler when there were enough to pay. */
#define EDGEECG_FILLER_COST 32
#define EDGEECG_FILLER_STEEPEST_LOG2 24 /* of a tick's change */

typedef struct {
    int32_t rise, steepest; /* over the last frame, and over one of its ticks */
    uint8_t frames;         /* of the present straight stretch, up to FILLER_FRAMES */
    uint8_t ways;           /* in which that has gone: 1 up, 2 down */
    uint8_t credit;
    bool charged, paid; /* for it */
} edgeecg_filler_t;

/* Takes the resampler's changes. True when this frame and at least two before it are filler. */
bool edgeecg_filler_add_frame(edgeecg_filler_t *filler, const int32_t changes[EDGEECG_FRAME_TICKS]);

#endif
