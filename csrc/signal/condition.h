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
    /* Microvolts in Q6 are ((counts_q8 >> shift) * gain) >> 8. */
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
    /* A gain of at least 1024 is exact to 0.05 %. */
    for (gain->shift = 0; nanovolts_per_count < 16000; gain->shift++) {
        nanovolts_per_count *= 2;
    }
    uint32_t multiplier = edgeecg_divide(nanovolts_per_count * 8 + 62, 125);
    gain->gain = (int32_t)multiplier;
    gain->limit = (int32_t)edgeecg_divide(1u << 30, multiplier);
}

void edgeecg_condition(edgeecg_conditioner_t *conditioner, const edgeecg_gain_t *gain,
                       const int32_t changes[EDGEECG_FRAME_TICKS],
                       int16_t frame[EDGEECG_FRAME_TICKS]);

#endif
