#include "levels.h"

#include "../stage.h"

EDGEECG_COLD void edgeecg_levels_learn(edgeecg_levels_t *levels, edgeecg_peaks_t *peaks) {
    int32_t tallest = 0, second = 0;
    for (uint32_t i = 0; i < peaks->count; i++) {
        edgeecg_candidate_t *candidate = edgeecg_peaks_at(peaks, i);
        const int32_t height = candidate->height;
        candidate->prominence = (int16_t)(height - peaks->background); /* only now known */
        second = edgeecg_max(second, edgeecg_min(height, tallest));
        tallest = edgeecg_max(tallest, height);
    }
    levels->level = edgeecg_max(second, tallest - EDGEECG_DB(EDGEECG_LEARN_SLACK_DB));
    levels->noise = levels->level - EDGEECG_DB(EDGEECG_THRESHOLD_DB);
    levels->usual_rr = EDGEECG_TICKS(EDGEECG_FIRST_RR_MS) << 4;
    edgeecg_levels_restart(levels, edgeecg_peaks_at(peaks, 0)->tick);
}

void edgeecg_levels_add_beat(edgeecg_levels_t *levels, const edgeecg_candidate_t *beat,
                             edgeecg_weight_t weight) {
    const int32_t step = EDGEECG_DB(EDGEECG_LEVEL_STEP_DB);
    int32_t excess = beat->height - levels->level;
    if (weight & EDGEECG_BEAT_SOUGHT) {
        levels->level = edgeecg_min(levels->level + (excess >> 2), beat->height + step);
    } else {
        levels->level += edgeecg_clamp(excess, -step, step) >> 3;
    }
    if (levels->last_height) {
        levels->last_rr = edgeecg_ticks_between(levels->last_tick, beat->tick);
        int32_t rr = edgeecg_min(levels->last_rr, EDGEECG_TICKS(EDGEECG_LONGEST_RR_MS));
        const bool doubtful = EDGEECG_HAS(EDGEECG_STAGE_CONFIRM) && weight & EDGEECG_BEAT_DOUBTFUL;
        levels->usual_rr += (16 * rr - levels->usual_rr) >> (doubtful ? 5 : 3);
    }
    levels->last_tick = beat->tick;
    levels->last_height = beat->height;
}
