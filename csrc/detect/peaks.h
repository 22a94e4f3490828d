/* Turns the peaks of the energy into a queue of candidate beats. */
#ifndef EDGEECG_PEAKS_H
#define EDGEECG_PEAKS_H

#include "../stage.h"
#include "energy.h"
#include "locate.h"

/* A peak counts once nothing higher has come for this long. */
#define EDGEECG_PEAK_HOLD_MS 70
#define EDGEECG_PEAK_HOLD_STEPS (EDGEECG_TICKS(EDGEECG_PEAK_HOLD_MS) / EDGEECG_STEP_TICKS)
#define EDGEECG_QUEUE_LENGTH 16

typedef struct {
    uint32_t last_energy;
    uint32_t top;        /* the peak being held; 0 while the energy falls */
    uint32_t wait_steps; /* until it counts */
    int32_t background;  /* 256 log2 of the energy between beats; 0 until known */
    int32_t polarity;    /* a running mean of the beats' signs, of 256 */
    uint32_t count;
    edgeecg_candidate_t queue[EDGEECG_QUEUE_LENGTH];
} edgeecg_peaks_t;

/* Follows the frame of energy before `now`. Returns NULL, or the queue's next place, of which there
 * must be one. That has a peak's height and prominence, and as its tick the centre of its wave. */
edgeecg_candidate_t *edgeecg_peaks(edgeecg_peaks_t *peaks,
                                   const uint32_t energies[EDGEECG_FRAME_STEPS], uint32_t now,
                                   bool still);

static inline edgeecg_candidate_t *edgeecg_peaks_at(edgeecg_peaks_t *peaks, uint32_t index) {
    return &peaks->queue[index];
}

/* The tick of a peak that counts so many steps after the last one before `now`. */
static inline uint32_t edgeecg_peaks_top_tick(uint32_t now, uint32_t wait_steps) {
    return now + EDGEECG_STEP_TICKS * (wait_steps - 1 - EDGEECG_PEAK_HOLD_STEPS);
}

/* The time up to which every candidate taller than `height` has been scored. */
static inline uint32_t edgeecg_peaks_horizon(edgeecg_peaks_t *peaks, uint32_t now, int32_t height) {
    for (uint32_t i = 0; i < peaks->count; i++) {
        if (edgeecg_peaks_at(peaks, i)->height > height) {
            return edgeecg_peaks_at(peaks, i)->tick;
        }
    }
    if (peaks->top && edgeecg_log2_q8(peaks->top) > height) {
        now = edgeecg_peaks_top_tick(now, peaks->wait_steps) - EDGEECG_TICKS(EDGEECG_R_SEARCH_MS);
    }
    return now - EDGEECG_ENERGY_DELAY_TICKS;
}

/* The queue seldom holds more than one, so moving the rest up is cheaper than a ring. */
static inline void edgeecg_peaks_drop_first(edgeecg_peaks_t *peaks) {
    const edgeecg_candidate_t *const last = &peaks->queue[--peaks->count];
    for (edgeecg_candidate_t *candidate = peaks->queue; candidate != last; candidate++) {
        candidate[0] = candidate[1];
    }
}

#endif
