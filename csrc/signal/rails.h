/* Notices when the amplifier clips, without being told its range.
 *
 * A clipped input lies flat at the highest or the lowest level that it has recently reached, and
 * far from its mean. A clean baseline is flat too, but near the mean. */
#ifndef EDGEECG_RAILS_H
#define EDGEECG_RAILS_H

#include <stdbool.h>

#include "condition.h"

/* The swing is the distance between those two levels, and these are halvings of it. Once the input
 * is at a rail, it may vary twice as much. */
#define EDGEECG_RAIL_FLAT_LOG2 8 /* the most that two frames at a rail vary */
#define EDGEECG_RAIL_NEAR_LOG2 5 /* the furthest that they are from the level */
#define EDGEECG_RAIL_FAR_LOG2 2  /* the nearest that they are to the mean */
#define EDGEECG_RAIL_LEAST_SWING_UV 128
/* The first two, and the fading, go by no more than this: beside a huge step, any ECG is flat. */
#define EDGEECG_RAIL_MOST_SWING_UV 8192

#define EDGEECG_RAIL_MEAN_FRAMES_LOG2 5
#define EDGEECG_RAIL_FADE_FRAMES_LOG2 9

#define EDGEECG_CLIPPED_HIDES_FRAMES 3 /* so many in a row can hide a beat */
#define EDGEECG_CLIPPED_FAR_FRAMES 16  /* clipping further than this from a beat is not counted */
#define EDGEECG_CLIPPED_NEAR_FRAMES 4  /* a beat nearer than this has no shape to go by */

/* Levels are microvolts in Q6 from the input's mean, and fit in so many bits. */
#define EDGEECG_RAIL_LEVEL_BITS 27
typedef struct {
    int32_t leaked; /* by the high-pass */
    int32_t top, bottom;
    int32_t last_high, last_low; /* in the frame before */
    uint32_t clipped_frames;     /* a bit a frame, the newest lowest */
} edgeecg_rails_t;

/* Takes the frame that has just been conditioned. */
void edgeecg_rails_add_frame(edgeecg_rails_t *rails, const edgeecg_conditioner_t *conditioner);

/* Takes a frame that is not to be judged. */
static inline void edgeecg_rails_skip_frame(edgeecg_rails_t *rails) {
    rails->clipped_frames <<= 1;
}

static inline bool edgeecg_rails_hide(const edgeecg_rails_t *rails) {
    return (~rails->clipped_frames << (32 - EDGEECG_CLIPPED_HIDES_FRAMES)) == 0;
}

/* Frames from the tick of this age to the nearest clipped one, up to CLIPPED_FAR_FRAMES. */
uint8_t edgeecg_rails_clearance(const edgeecg_rails_t *rails, int32_t age_ticks);

#endif
