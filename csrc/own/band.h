/* A Butterworth band-pass of order two, as a high-pass and a low-pass in a row.
 *
 * Each is a state-variable filter, which keeps its precision at corners far below the rate. */
#ifndef EDGEECG_OWN_BAND_H
#define EDGEECG_OWN_BAND_H

#include "../config.h"

#define EDGEECG_BAND_RANGE_BITS 28 /* of every value, in microvolts in Q8: half a volt each way */

#if EDGEECG_OWN_SAMPLES

typedef struct {
    int32_t band_q8, low_q8; /* its two integrators */
} edgeecg_section_t;

typedef struct {
    edgeecg_section_t high_pass, low_pass;
} edgeecg_band_t;

/* Takes the input's step to its next sample, and returns that sample filtered. In microvolts. */
int32_t edgeecg_band_step(edgeecg_band_t *band, const edgeecg_band_design_t *design,
                          int32_t step_uv);

#endif

#endif
