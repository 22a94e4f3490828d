/* Runs a user's own network, at each beat or on a sliding window, in any profile.
 *
 * A window that reaches past the start or the end of a stretch of signal finds the nearest sample
 * there. Sliding windows never do. Beats in unusable signal get no window. */
#ifndef EDGEECG_OWN_H
#define EDGEECG_OWN_H

#include <stdbool.h>

#include "../label.h"
#include "cut.h"

#define EDGEECG_OWN_OLDEST_BEAT_MS 3000 /* no beat is found or completed later after its R peak */
#define EDGEECG_OWN_WAIT_MS 160         /* a window waits for a frame to end, and a bridged gap */
/* The detector finds a beat a frame, but may then report all that it has queued. */
#define EDGEECG_OWN_BURST_BEATS 20

#if EDGEECG_OWN_SAMPLES

typedef struct {
    int64_t start;       /* the input sample at which the stretch began */
    int64_t next_window; /* the track's sample at which it begins: a sliding one, or a beat's */
    uint32_t first, count;
    uint32_t beats[EDGEECG_OWN_BEATS]; /* that wait for their window: their samples' low halves */
    edgeecg_track_t track;
} edgeecg_own_t;

/* Whether the network is absent, or is valid and has room in the state. */
bool edgeecg_own_accepts(const edgeecg_own_network_t *network);

static inline bool edgeecg_own_labelling(const edgeecg_config_t *config) {
    return config->own && config->own->beat_labels;
}

/* Call these in the order of a stretch of signal. Without a network they do nothing. Positions
 * are input samples, and `real` is the number up to the last that was not invented. */
void edgeecg_own_start(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t start,
                       int32_t first);
void edgeecg_own_feed(edgeecg_own_t *own, const edgeecg_config_t *config, const int32_t *next,
                      const int32_t *end);
void edgeecg_own_add_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                          const edgeecg_event_t *beat);
/* Answers the windows that are whole. Call it after every frame, and once more with `ended`. */
void edgeecg_own_answer(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real,
                        bool ended);

/* For a network that labels beats: how long after R its window is whole, and the label. */
int32_t edgeecg_own_reach_ms(const edgeecg_own_network_t *network);
void edgeecg_own_label(const edgeecg_own_t *own, const edgeecg_config_t *config, int64_t sample,
                       edgeecg_class_t *answer);

#else

#define edgeecg_own_labelling(config) false
#define edgeecg_own_start(own, config, start, first) ((void)0)
#define edgeecg_own_feed(own, config, next, end) ((void)0)
#define edgeecg_own_add_beat(own, config, beat) ((void)0)
#define edgeecg_own_answer(own, config, real, ended) ((void)0)
#define edgeecg_own_reach_ms(network) 0
#define edgeecg_own_label(own, config, sample, answer) ((void)0)

#endif

#endif
