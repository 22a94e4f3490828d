/* Conditioning: counts to microvolts, baseline removal, and a low-pass that nulls mains hum. */
#ifndef EDGEECG_CONDITION_H
#define EDGEECG_CONDITION_H

#include "../dsp.h"
#include "history.h"

/* The baseline follows the signal with this time constant, a 0.5 Hz high-pass. */
#define EDGEECG_BASELINE_TICKS_LOG2 6

/* Symmetric taps of 256, from the centre out: -3 dB at 27 Hz, zeros at 50 and 60 Hz. */
#define EDGEECG_LOWPASS_0 88
#define EDGEECG_LOWPASS_1 63
#define EDGEECG_LOWPASS_2 30
#define EDGEECG_LOWPASS_3 5
#define EDGEECG_LOWPASS_4 (-14)
#define EDGEECG_LOWPASS_DELAY_TICKS 4

typedef struct {
    /* Microvolts in Q4 are ((counts_q8 >> shift) * gain) >> 10. */
    int32_t gain;
    uint32_t shift;
    int32_t limit; /* of the shifted counts, so that the product stays within 2^30 */
} edgeecg_gain_t;

typedef struct {
    int32_t level_q6;      /* the high-passed signal */
    uint32_t still_frames; /* a bit a frame, the newest lowest: set when the input never changed */
    edgeecg_lane_t levels[2 * EDGEECG_LOWPASS_DELAY_TICKS + EDGEECG_FRAME_TICKS];
} edgeecg_conditioner_t;

static inline void edgeecg_gain_init(edgeecg_gain_t *gain, uint32_t nanovolts_per_count) {
    /* A multiple of 125 nV needs no shift, and so a voltage is rounded alike at any such gain. For
     * others, a multiplier of at least 1024 is exact to 0.05 %. */
    uint32_t scaled = 4 * nanovolts_per_count, multiplier;
    gain->shift = UINT32_MAX;
    do {
        gain->shift++;
        scaled *= 2;
        multiplier = edgeecg_divide(scaled + 62, 125);
    } while (multiplier >> 10 == 0 && 125 * multiplier != scaled);
    gain->gain = (int32_t)multiplier;
#ifndef EDGEECG_ARM_DSP
    gain->limit = (int32_t)edgeecg_divide(1u << 30, multiplier);
#endif
}

void edgeecg_condition(edgeecg_conditioner_t *conditioner, const edgeecg_gain_t *gain,
                       const int32_t changes[EDGEECG_FRAME_TICKS],
                       int16_t frame[EDGEECG_FRAME_TICKS]);

#endif
