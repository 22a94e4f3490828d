/* The rates and the pause from which on there is an episode. The config can set each, and the
 * compiler's -D can change the defaults. */
#ifndef EDGEECG_THRESHOLDS_H
#define EDGEECG_THRESHOLDS_H

#include "../config.h"

#ifndef EDGEECG_TACHYCARDIA_BPM
#define EDGEECG_TACHYCARDIA_BPM 100
#endif
#ifndef EDGEECG_BRADYCARDIA_BPM
#define EDGEECG_BRADYCARDIA_BPM 50
#endif
#ifndef EDGEECG_PAUSE_MS
#define EDGEECG_PAUSE_MS 2000
#endif

#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)

static inline uint32_t edgeecg_tachycardia_bpm(const edgeecg_config_t *config) {
    return config->tachycardia_bpm ? config->tachycardia_bpm : EDGEECG_TACHYCARDIA_BPM;
}

static inline uint32_t edgeecg_bradycardia_bpm(const edgeecg_config_t *config) {
    return config->bradycardia_bpm ? config->bradycardia_bpm : EDGEECG_BRADYCARDIA_BPM;
}

static inline uint32_t edgeecg_pause_ms(const edgeecg_config_t *config) {
    return config->pause_ms ? config->pause_ms : EDGEECG_PAUSE_MS;
}

/* All three in a word, as a log states them. */
static inline uint32_t edgeecg_thresholds(const edgeecg_config_t *config) {
    return edgeecg_tachycardia_bpm(config) | edgeecg_bradycardia_bpm(config) << 8 |
           edgeecg_pause_ms(config) << 16;
}

#endif

#endif
