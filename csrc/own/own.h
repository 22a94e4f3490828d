/* Runs a user's own network, at each beat or on a sliding window, or one of each, in any profile.
 *
 * A window that reaches past the start or the end of a stretch of signal finds the nearest sample
 * there. Sliding windows never do. Beats in unusable signal get no window. */
#ifndef EDGEECG_OWN_H
#define EDGEECG_OWN_H

#include <stdbool.h>

#include "../label.h"
#include "cut.h"
#include "rr.h"

#define EDGEECG_OWN_OLDEST_BEAT_MS 3000 /* no beat is found or completed later after its R peak */
#define EDGEECG_OWN_WAIT_MS 160         /* a window waits for a frame to end, and a bridged gap */
/* The detector finds a beat a frame, but may then report all that it has queued. */
#define EDGEECG_OWN_BURST_BEATS 20

#if EDGEECG_OWN_SAMPLES

/* A beat that waits for its window. */
typedef struct {
    uint32_t sample; /* its low half */
    edgeecg_rr_t rr;
} edgeecg_own_beat_t;

typedef struct {
    int64_t start;       /* the input sample at which the stretch began */
    int64_t next_window; /* the track's sample at which the next sliding one begins */
    uint32_t first, count;
    edgeecg_own_beat_t beats[EDGEECG_OWN_BEATS];
    edgeecg_rr_history_t intervals;
    edgeecg_rr_t rr;                    /* of the beat that is being completed */
    edgeecg_track_t tracks[2];          /* of config->own, and of its beat network */
    int16_t rings[EDGEECG_OWN_SAMPLES]; /* theirs, end to end */
} edgeecg_own_t;

/* Whether the network is absent, or is valid and has room in the state. */
bool edgeecg_own_accepts(const edgeecg_own_network_t *network);

/* The network that runs at each beat, or NULL. */
static inline const edgeecg_own_network_t *edgeecg_own_at_beats(const edgeecg_config_t *config) {
    return config->own && config->own->hop ? config->own->beat_network : config->own;
}

static inline bool edgeecg_own_labelling(const edgeecg_config_t *config) {
    const edgeecg_own_network_t *network = edgeecg_own_at_beats(config);
    return network && network->beat_labels;
}

static inline bool edgeecg_own_reads_rr(const edgeecg_config_t *config) {
    const edgeecg_own_network_t *network = edgeecg_own_at_beats(config);
    return network && network->rr_count;
}

/* Call these in the order of a stretch of signal. Without a network they do nothing. Positions
 * are input samples, and `real` is the number up to the last that was not invented. */
void edgeecg_own_start(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t start,
                       int32_t first);
void edgeecg_own_feed(edgeecg_own_t *own, const edgeecg_config_t *config, const int32_t *next,
                      const int32_t *end);
/* With each FOUND event, and then before each BEAT event, when `after_ms` is known or else 0. */
void edgeecg_own_add_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                          const edgeecg_event_t *beat);
void edgeecg_own_complete_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                               const edgeecg_event_t *beat, uint16_t after_ms);
/* Before the padding that follows the stretch. */
static inline void edgeecg_own_end(edgeecg_own_t *own) {
    own->tracks[0].ended = own->tracks[1].ended = true;
}
/* Answers the windows that are whole. Call it after every frame, and once more with `ended`. */
void edgeecg_own_answer(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real,
                        bool ended);

/* For a network that labels beats: how long after R its window is whole, and the label. */
int32_t edgeecg_own_reach_ms(const edgeecg_own_network_t *network);
void edgeecg_own_label(const edgeecg_own_t *own, const edgeecg_config_t *config, int64_t sample,
                       edgeecg_class_t *answer);

#else

#define edgeecg_own_labelling(config) false
#define edgeecg_own_reads_rr(config) false
#define edgeecg_own_start(own, config, start, first) ((void)0)
#define edgeecg_own_feed(own, config, next, end) ((void)0)
#define edgeecg_own_add_beat(own, config, beat) ((void)0)
#define edgeecg_own_complete_beat(own, config, beat, after_ms) ((void)0)
#define edgeecg_own_end(own) ((void)0)
#define edgeecg_own_answer(own, config, real, ended) ((void)0)
#define edgeecg_own_reach_ms(network) 0
#define edgeecg_own_label(own, config, sample, answer) ((void)0)

#endif

#endif
