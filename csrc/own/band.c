#include "band.h"

#include "../stage.h"

#if EDGEECG_OWN_SAMPLES

static int32_t limited(int32_t value_q8) {
    return EDGEECG_SATURATE(value_q8, EDGEECG_BAND_RANGE_BITS);
}

/* No factor is above 2, so no result is above 2^28. */
EDGEECG_OUTLINE int32_t times(int32_t value_q8, int32_t factor_q24) {
    return (int32_t)(((int64_t)value_q8 * factor_q24 + (1 << 23)) >> 24);
}

/* Returns the section's two outputs. */
static edgeecg_section_t advance(edgeecg_section_t *section, const int32_t factors_q24[3],
                                 int32_t input_q8) {
    const int32_t ahead = limited(input_q8 - section->low_q8), band = section->band_q8;
    const edgeecg_section_t outputs = {
        limited(times(band, factors_q24[0]) + times(ahead, factors_q24[1])),
        limited(section->low_q8 + times(band, factors_q24[1]) + times(ahead, factors_q24[2]))};
    section->band_q8 = limited(2 * outputs.band_q8 - band);
    section->low_q8 = limited(2 * outputs.low_q8 - section->low_q8);
    return outputs;
}

int32_t edgeecg_band_step(edgeecg_band_t *band, const edgeecg_band_design_t *design,
                          int32_t step_uv) {
    /* The high-pass counts from the input's own level, so no offset can take it out of range. */
    band->high_pass.low_q8 = limited(band->high_pass.low_q8 - 256 * step_uv);
    const edgeecg_section_t removed = advance(&band->high_pass, design->high_pass_q24, 0);
    const int32_t high_q8 = limited(-removed.low_q8 - times(removed.band_q8, design->damping_q24));
    const int32_t input_q8 = times(high_q8, design->gain_q24);
    return (advance(&band->low_pass, design->low_pass_q24, input_q8).low_q8 + 128) >> 8;
}

#endif
