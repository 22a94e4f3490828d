#include "energy.h"

#include "stage.h"

static int32_t bandpass(const int16_t *x) {
    return (EDGEECG_BANDPASS_0 * x[4] + EDGEECG_BANDPASS_1 * (x[3] + x[5]) +
            EDGEECG_BANDPASS_2 * (x[2] + x[6]) + EDGEECG_BANDPASS_3 * (x[1] + x[7]) +
            EDGEECG_BANDPASS_4 * (x[0] + x[8])) >>
           4;
}

void edgeecg_energy(edgeecg_energy_t *filters, const edgeecg_config_t *config,
                    const edgeecg_history_t *history, uint32_t energies[EDGEECG_FRAME_STEPS]) {
    const int16_t *frame =
        &history->microvolts[(history->now - EDGEECG_FRAME_TICKS) % EDGEECG_HISTORY_TICKS];
    for (int i = 0; i < EDGEECG_FRAME_STEPS; i++) {
        filters->inputs[i] = filters->inputs[EDGEECG_FRAME_STEPS + i];
        filters->inputs[EDGEECG_FRAME_STEPS + i] = frame[EDGEECG_STEP_TICKS * i];
    }
    int32_t bands[EDGEECG_FRAME_STEPS], slopes[EDGEECG_FRAME_STEPS];
    int32_t last_band = filters->band;
    uint32_t sum = filters->sum;
    for (int i = 0; i < EDGEECG_FRAME_STEPS; i++) {
        bands[i] = bandpass(&filters->inputs[i]);
        slopes[i] =
            edgeecg_clamp(bands[i] - last_band, -EDGEECG_SLOPE_LIMIT, EDGEECG_SLOPE_LIMIT - 1);
        last_band = bands[i];
        /* |slope| <= 2^14, so eight squares sum to at most 2^31. */
        uint32_t square = (uint32_t)(slopes[i] * slopes[i]);
        sum += square - filters->squares[i];
        filters->squares[i] = square;
        energies[i] = sum;
    }
    filters->band = last_band;
    filters->sum = sum;
    edgeecg_tap(config, EDGEECG_TAP_BANDPASS, bands, sizeof bands);
    edgeecg_tap(config, EDGEECG_TAP_DERIVATIVE, slopes, sizeof slopes);
    edgeecg_tap(config, EDGEECG_TAP_ENERGY, energies, EDGEECG_FRAME_STEPS * sizeof *energies);
}
