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

/* Microvolts in Q4 are ((counts_q8 >> shift) * gain) >> 10. */
typedef struct {
#ifdef EDGEECG_ARM_DSP
    /* The same, as ((counts_q8 & kept_bits) * gain_q23) >> 23. */
    int32_t gain_q23;
    uint32_t kept_bits;
#else
    int32_t gain;
    uint32_t shift;
    int32_t limit; /* of the shifted counts, so that the product stays within 2^30 */
#endif
} edgeecg_gain_t;

typedef struct {
    int32_t level_q6;      /* the high-passed signal */
    uint32_t still_frames; /* a bit a frame, the newest lowest: set when the input never changed */
    edgeecg_lane_t levels[2 * EDGEECG_LOWPASS_DELAY_TICKS + EDGEECG_FRAME_TICKS];
} edgeecg_conditioner_t;

static inline void edgeecg_gain_init(edgeecg_gain_t *gain, uint32_t nanovolts_per_count) {
    /* A multiple of 125 nV needs no shift, and so a voltage is rounded alike at any such gain. For
     * others, a multiplier of at least 1024 is exact to 0.05 %. */
    uint32_t shift = 0, step = 1, multiplier; /* step is 1 << shift */
    for (uint32_t scaled = 8 * nanovolts_per_count;; scaled *= 2, step *= 2, shift++) {
        multiplier = edgeecg_divide(scaled + 62, 125);
        if (multiplier >> 10 || 125 * multiplier == scaled) {
            break;
        }
    }
#ifdef EDGEECG_ARM_DSP
    gain->gain_q23 = (int32_t)((multiplier << 13) / step);
    gain->kept_bits = 0 - step;
    (void)shift;
#else
    gain->gain = (int32_t)multiplier;
    gain->shift = shift;
    gain->limit = (int32_t)edgeecg_divide(1u << 30, multiplier);
#endif
}

void edgeecg_condition(edgeecg_conditioner_t *conditioner, const edgeecg_gain_t *gain,
                       const int32_t changes[EDGEECG_FRAME_TICKS],
                       int16_t frame[EDGEECG_FRAME_TICKS]);

#endif
