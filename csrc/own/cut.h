/* Cuts a window from the track, and scales it to the network's int8 input. */
#ifndef EDGEECG_OWN_CUT_H
#define EDGEECG_OWN_CUT_H

#include "track.h"

#define EDGEECG_CUT_RANGE_BITS 20 /* of microvolts: half a volt either side of the first sample */
/* No ECG has a mean this far from zero. It is the front end's offset, and even `mv` removes it. */
#define EDGEECG_CUT_OFFSET_UV 10000

#if EDGEECG_OWN_SAMPLES

/* One network with its signal. */
typedef struct {
    const edgeecg_own_network_t *network;
    const edgeecg_track_t *track;
    const int16_t *ring;
    edgeecg_tap_t input_tap; /* those of its output and its scaled window follow */
} edgeecg_own_lane_t;

/* Writes network->length values, from the track's sample at `age` on. */
void edgeecg_cut(const edgeecg_own_lane_t *lane, const edgeecg_config_t *config, int32_t age,
                 int8_t *input);

int8_t edgeecg_cut_quantise(int32_t value_q16, uint32_t steps_q16, int32_t zero_point);

#endif

#endif
