#include "energy.h"

#include "../stage.h"

#define OUTPUTS EDGEECG_FILTER_OUTPUTS
#define SLOPE_BITS 15
typedef char slope_bits_give_the_limit[1 << (SLOPE_BITS - 1) == EDGEECG_SLOPE_LIMIT ? 1 : -1];

void edgeecg_energy(edgeecg_energy_t *filters, const edgeecg_config_t *config,
                    const int16_t frame[EDGEECG_FRAME_TICKS]) {
    int32_t bands[EDGEECG_FRAME_STEPS], slopes[EDGEECG_FRAME_STEPS];
    int32_t last_band = filters->band;
    uint32_t sum = filters->energies[EDGEECG_FRAME_STEPS - 1];
    edgeecg_lane_t *x = filters->inputs;
    int i = 0;
    do {
        int32_t sums[OUTPUTS];
        edgeecg_every_second(x + EDGEECG_FRAME_STEPS, frame);
        frame += EDGEECG_STEP_TICKS * OUTPUTS;
        edgeecg_filter(sums, 0, x, EDGEECG_BANDPASS_0, EDGEECG_BANDPASS_1, EDGEECG_BANDPASS_2,
                       EDGEECG_BANDPASS_3, EDGEECG_BANDPASS_4);
        edgeecg_move_lanes(x, x + EDGEECG_FRAME_STEPS, OUTPUTS); /* in place for the next frame */
        x += OUTPUTS;
        EDGEECG_UNROLL(2)
        for (int output = 0; output < OUTPUTS; output++, i++) {
            bands[i] = sums[output] >> 4;
            slopes[i] = EDGEECG_SATURATE(bands[i] - last_band, SLOPE_BITS);
            last_band = bands[i];
            /* |slope| <= 2^14, so eight squares sum to at most 2^31. */
            const uint32_t square = (uint32_t)(slopes[i] * slopes[i]);
            sum += square - filters->squares[i];
            filters->squares[i] = square;
            filters->energies[i] = sum;
        }
    } while (i != EDGEECG_FRAME_STEPS);
    filters->band = last_band;
    edgeecg_tap(config, EDGEECG_TAP_BANDPASS, bands, sizeof bands);
    edgeecg_tap(config, EDGEECG_TAP_DERIVATIVE, slopes, sizeof slopes);
    edgeecg_tap(config, EDGEECG_TAP_ENERGY, filters->energies, sizeof filters->energies);
}
