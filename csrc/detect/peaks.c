#include "peaks.h"

#include "../stage.h"

/* Quick to fall and slow to rise, so that it rests in the troughs between beats. */
static void follow_background(edgeecg_peaks_t *peaks, uint32_t least_energy) {
    int32_t excess = edgeecg_log2_q8(least_energy) - peaks->background;
    peaks->background += !peaks->background ? excess : excess >> (excess < 0 ? 2 : 3);
}

edgeecg_candidate_t *edgeecg_peaks(edgeecg_peaks_t *peaks,
                                   const uint32_t energies[EDGEECG_FRAME_STEPS], uint32_t now,
                                   bool still) {
    const uint32_t *const end = energies + EDGEECG_FRAME_STEPS, *completed_at = end;
    uint32_t least = energies[0], last = peaks->last_energy, top = peaks->top, completed = 0;
    uint32_t wait = peaks->wait_steps;
    do {
        const uint32_t before = last;
        last = *energies++;
#ifdef EDGEECG_WORKSTATION
        const uint32_t higher = 0u - (last > (before > top ? before : top)); /* a mask */
        least = last < least ? last : least;
        top ^= (top ^ last) & higher;
        wait ^= (wait ^ (EDGEECG_PEAK_HOLD_STEPS + 1)) & higher;
#else
        if (last <= before) {
            least = last < least ? last : least;
        } else if (last > top) {
            top = last;
            wait = EDGEECG_PEAK_HOLD_STEPS + 1;
        }
#endif
        /* Peaks are more than the hold apart, so a frame completes at most one. */
        if (--wait == 0) {
            completed = top;
            completed_at = energies;
            top = 0;
        }
    } while (energies != end);
    peaks->last_energy = last;
    peaks->top = top;
    peaks->wait_steps = wait;

    edgeecg_candidate_t *candidate = NULL;
    if (completed) {
        candidate = edgeecg_peaks_at(peaks, peaks->count);
        candidate->tick = edgeecg_peaks_top_tick(now, (uint32_t)(completed_at - end)) -
                          EDGEECG_ENERGY_DELAY_TICKS;
        candidate->height = (int16_t)edgeecg_log2_q8(completed);
        candidate->prominence = (int16_t)(candidate->height - peaks->background);
    }
    if (!still) {
        follow_background(peaks, least);
    }
    return candidate;
}
