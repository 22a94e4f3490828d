#include "filler.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)

#define BOTH_WAYS 3u

EDGEECG_COLD bool edgeecg_filler_add_frame(edgeecg_filler_t *filler,
                                           const int32_t changes[EDGEECG_FRAME_TICKS]) {
    uint32_t ways = 0, steepest = 0, rise = 0;
    for (int i = 0; i < EDGEECG_FRAME_TICKS; i++) {
        const uint32_t change = (uint32_t)changes[i], size = changes[i] < 0 ? 0 - change : change;
        ways |= change ? 1 + (change >> 31) : 0;
        if (ways == BOTH_WAYS || size >> EDGEECG_FILLER_STEEPEST_LOG2) {
            filler->frames = 0;
            filler->credit = (uint8_t)(filler->credit + (filler->credit < UINT8_MAX));
            return false;
        }
        steepest = size > steepest ? size : steepest;
        rise += size;
    }
    /* Rounding makes a line rise more in one frame than in the next: by up to two ticks' change
     * where it is shallow, and by one where it is steep. */
    const int32_t slack = 2 * edgeecg_max((int32_t)steepest, filler->steepest) -
                          (int32_t)(rise / EDGEECG_FRAME_TICKS);
    if (!filler->frames || (filler->ways | ways) == BOTH_WAYS ||
        edgeecg_abs((int32_t)rise - filler->rise) > slack) {
        filler->frames = filler->ways = 0;
        filler->charged = false;
    }
    filler->rise = (int32_t)rise;
    filler->steepest = (int32_t)steepest;
    filler->ways |= (uint8_t)ways;
    filler->frames = (uint8_t)edgeecg_min(filler->frames + 1 + !ways, EDGEECG_FILLER_FRAMES);
    const bool long_enough = filler->frames == EDGEECG_FILLER_FRAMES;
    if (!filler->charged && (long_enough || !ways)) {
        filler->charged = true;
        filler->paid = filler->credit >= EDGEECG_FILLER_COST;
        filler->credit = (uint8_t)(filler->paid ? filler->credit - EDGEECG_FILLER_COST : 0);
    }
    return long_enough && filler->paid;
}

#endif
