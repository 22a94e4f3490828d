/* Pan-Tompkins filters: band-pass, derivative, squaring and integration.
 *
 * Conditioning leaves little above 45 Hz, so they take a step at every second tick. */
#ifndef EDGEECG_ENERGY_H
#define EDGEECG_ENERGY_H

#include "../dsp.h"
#include "../signal/history.h"

#define EDGEECG_STEP_TICKS 2
#define EDGEECG_FRAME_STEPS (EDGEECG_FRAME_TICKS / EDGEECG_STEP_TICKS)

/* Symmetric taps of 16, from the centre out. They sum to zero. */
#define EDGEECG_BANDPASS_1 5
#define EDGEECG_BANDPASS_2 (-2)
#define EDGEECG_BANDPASS_3 (-4)
#define EDGEECG_BANDPASS_4 (-1)
#define EDGEECG_BANDPASS_0                                                                         \
    (-2 * (EDGEECG_BANDPASS_1 + EDGEECG_BANDPASS_2 + EDGEECG_BANDPASS_3 + EDGEECG_BANDPASS_4))

#define EDGEECG_SLOPE_LIMIT 16384

/* From a wave to its peak of energy: 4 steps of band-pass, 0.5 of slope, 3.5 of integration. */
#define EDGEECG_ENERGY_DELAY_TICKS 16

/* Energies are compared as 256 log2, in which a decibel is 85. */
#define EDGEECG_DECIBEL 85
#define EDGEECG_DB(decibels) ((decibels) * EDGEECG_DECIBEL)

typedef struct {
    uint32_t energies[EDGEECG_FRAME_STEPS]; /* of the last frame: running sums of `squares` */
    uint32_t squares[EDGEECG_FRAME_STEPS];  /* the integration window is one frame, 80 ms */
    int32_t band;
    edgeecg_lane_t inputs[2 * EDGEECG_FRAME_STEPS]; /* the previous frame's, then this one's */
} edgeecg_energy_t;

/* Filters a frame of the history into `energies`. */
void edgeecg_energy(edgeecg_energy_t *filters, const edgeecg_config_t *config,
                    const int16_t frame[EDGEECG_FRAME_TICKS]);

#endif
