#include "filler.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)

#define BOTH_WAYS 3u

bool edgeecg_filler_add_frame(edgeecg_filler_t *filler,
                              const int32_t changes[EDGEECG_FRAME_TICKS]) {
    const int32_t *const end = changes + EDGEECG_FRAME_TICKS, *next = changes;
    uint32_t ups = 0, downs = 0; /* in the top bit */
    do {
        downs |= (uint32_t)*next;
        ups |= 0 - (uint32_t)*next++;
    } while (!((ups & downs) >> 31) && next != end);
    const uint32_t ways = ups >> 31 | downs >> 31 << 1;
    uint32_t steepest = 0, rise = 0;
    for (next = changes; ways != BOTH_WAYS && next != end; next++) {
        const uint32_t size = *next < 0 ? 0 - (uint32_t)*next : (uint32_t)*next;
        steepest = size > steepest ? size : steepest;
        rise += size;
    }
    if (ways == BOTH_WAYS || steepest >> EDGEECG_FILLER_STEEPEST_LOG2) {
        filler->frames = 0;
        filler->credit = (uint8_t)(filler->credit + (filler->credit < UINT8_MAX));
        return false;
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
