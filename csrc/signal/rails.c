#include "rails.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)

/* An input that climbs for ever leaves its lowest level ever further behind. */
static int32_t bounded(int32_t level) {
    return EDGEECG_SATURATE(level, EDGEECG_RAIL_LEVEL_BITS);
}

/* The level at the first of two ticks. What the high-pass leaks in them is added to `leaked`. */
EDGEECG_INLINE int32_t level_at(const edgeecg_lane_t *ticks, int32_t *leaked) {
#ifdef EDGEECG_ARM_DSP
    const int32_t level = EDGEECG_MAC(smlabb, EDGEECG_PAIR(ticks), 64, *leaked);
    *leaked = edgeecg_weigh_two(ticks, 1, 1, *leaked);
#else
    const int32_t level = 64 * ticks[0] + *leaked;
    *leaked += ticks[0] + ticks[1];
#endif
    return level;
}

void edgeecg_rails_add_frame(edgeecg_rails_t *rails, const edgeecg_conditioner_t *conditioner,
                             bool ends_filler) {
    const edgeecg_lane_t *levels = conditioner->levels + 2 * EDGEECG_LOWPASS_DELAY_TICKS;
    int32_t leaked = rails->leaked, high = INT32_MIN, low = INT32_MAX, level = 0;
    EDGEECG_UNROLL(4)
    for (int i = 0; i < EDGEECG_FRAME_TICKS; i += 4) {
        const int32_t before = level_at(levels + i, &leaked);
        level = level_at(levels + i + 2, &leaked);
        if (level > before) {
            high = edgeecg_max(high, level), low = edgeecg_min(low, before);
        } else {
            high = edgeecg_max(high, before), low = edgeecg_min(low, level);
        }
    }
    const int32_t top = edgeecg_max(rails->top, high), bottom = edgeecg_min(rails->bottom, low);
    const int32_t swing = top - bottom, scale = edgeecg_min(swing, 64 * EDGEECG_RAIL_MOST_SWING_UV);
    const int32_t varied = edgeecg_max(high, rails->last_high) - edgeecg_min(low, rails->last_low);
    const bool was_clipped = rails->clipped_frames & 1;
    const bool clipped =
        varied <= scale >> (EDGEECG_RAIL_FLAT_LOG2 - was_clipped) &&
        swing >= 64 * EDGEECG_RAIL_LEAST_SWING_UV &&
        (level > 0 ? top - high : low - bottom) <= scale >> EDGEECG_RAIL_NEAR_LOG2 &&
        (was_clipped || edgeecg_abs(level) >= swing >> EDGEECG_RAIL_FAR_LOG2);
    rails->clipped_frames =
        rails->clipped_frames << 1 | (ends_filler ? (1u << EDGEECG_CLIPPED_HIDES_FRAMES) - 1
                                      : clipped   ? 3u
                                                  : 0u);
    rails->far_frames = rails->far_frames << 1 | (edgeecg_max(low, -high) > 64 * EDGEECG_SWAY_UV);

    const int32_t moved = level >> EDGEECG_RAIL_MEAN_FRAMES_LOG2;
    rails->leaked = leaked - moved;
    rails->top = bounded(top - moved - (edgeecg_min(top, scale) >> EDGEECG_RAIL_FADE_FRAMES_LOG2));
    rails->bottom =
        bounded(bottom - moved - (edgeecg_max(bottom, -scale) >> EDGEECG_RAIL_FADE_FRAMES_LOG2));
    rails->last_high = high - moved;
    rails->last_low = low - moved;
}

uint8_t edgeecg_rails_clearance(const edgeecg_rails_t *rails, int32_t age_ticks) {
    int32_t nearest = EDGEECG_CLIPPED_FAR_FRAMES, apart = age_ticks / EDGEECG_FRAME_TICKS;
    for (uint32_t frames = rails->clipped_frames; frames; frames >>= 1, apart--) {
        if (frames & 1) {
            nearest = edgeecg_min(nearest, edgeecg_abs(apart));
        }
    }
    return (uint8_t)nearest;
}

#endif
