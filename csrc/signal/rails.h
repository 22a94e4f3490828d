/* Notices when the amplifier clips or is overloaded, without being told its range.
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

/* An input that stays this far from its mean for longer than any wave may have overloaded it. */
#define EDGEECG_SWAY_UV 800
#define EDGEECG_SWAY_FRAMES 4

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
    uint32_t far_frames;         /* likewise: SWAY_UV from the mean */
} edgeecg_rails_t;

/* Takes the frame that has just been conditioned. Filler hides beats as clipping does, and so is
 * kept as that. */
void edgeecg_rails_add_frame(edgeecg_rails_t *rails, const edgeecg_conditioner_t *conditioner,
                             bool ends_filler);

/* Takes a frame that is not to be judged. */
static inline void edgeecg_rails_skip_frame(edgeecg_rails_t *rails) {
    rails->clipped_frames <<= 1;
}

/* Whether a mask has each of the last `count` frames. */
static inline bool edgeecg_all_frames(uint32_t frames, uint32_t count) {
    return (~frames << (32 - count)) == 0;
}

/* Frames from the tick of this age to the nearest clipped one, up to CLIPPED_FAR_FRAMES. */
uint8_t edgeecg_rails_clearance(const edgeecg_rails_t *rails, int32_t age_ticks);

#endif
