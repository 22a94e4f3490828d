/* The verdict on the last minute, as a watch gives it: normal, AF, other or noisy. */
#ifndef EDGEECG_VERDICT_H
#define EDGEECG_VERDICT_H

#include "recent.h"

#define EDGEECG_VERDICT_EVERY_SECONDS 32
#define EDGEECG_VERDICT_LEAST_BEATS 5
#define EDGEECG_VERDICT_MOST_UNUSABLE_Q8 180 /* of the time */
#define EDGEECG_VERDICT_INPUT_BYTES                                                                \
    (EDGEECG_INTERVAL_FEATURES + 3 * EDGEECG_MEASURES + EDGEECG_SIGNAL_FEATURES)

#define EDGEECG_VERDICT_LAYOUT                                                                     \
    {1, EDGEECG_VERDICT_COUNT, EDGEECG_VERDICT_INPUT_BYTES, EDGEECG_VERDICT_INPUT_BYTES}

/* VT, VF or asystole make it other, and too few beats or too little usable time noisy. Else the
 * network decides. */
void edgeecg_give_verdict(const edgeecg_recent_t *recent, const edgeecg_config_t *config,
                          edgeecg_verdict_t *verdict);

#endif
