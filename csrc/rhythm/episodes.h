/* Heart rate and episodes, from the times and labels of beats.
 *
 * Every episode is reported twice: when it is recognised, and with its final figures when it is
 * over. Nothing is measured across a break, so a lead-off is never a pause. */
#ifndef EDGEECG_EPISODES_H
#define EDGEECG_EPISODES_H

#include "../detect/qrs.h"
#include "finding.h"

#define EDGEECG_HEART_RATE_INTERVALS 8
#define EDGEECG_BRADYCARDIA_BPM 50
#define EDGEECG_TACHYCARDIA_BPM 100
#define EDGEECG_HYSTERESIS_BPM 5
#define EDGEECG_RATE_EPISODE_LEAST_MS 15000
#define EDGEECG_RATE_EPISODE_JOIN_MS 30000 /* two of one kind this near each other are one */
#define EDGEECG_PAUSE_MS 2000
#define EDGEECG_FREQUENT_PVCS 7 /* within the window: Jeon's "more than six in a minute" */
#define EDGEECG_FREQUENT_PVC_WINDOW_MS 60000
#define EDGEECG_RUN_PVCS 3
#define EDGEECG_BIGEMINY_PVCS 3

typedef struct {
    edgeecg_finding_t run, bigeminy, frequent, rate;
    edgeecg_moment_t beats[EDGEECG_HEART_RATE_INTERVALS + 1]; /* newest first */
    edgeecg_moment_t pvcs[EDGEECG_FREQUENT_PVCS];             /* newest first */
    uint32_t beat_count, pvc_count;                           /* since the last break */
    bool rate_lapsed;    /* `rate` has ended, and waits to be joined by another */
    uint8_t recent_pvcs; /* how many of `pvcs` lie in the window */
    uint8_t pvc_bits;    /* bit n: the beat n before the newest was a PVC */
} edgeecg_episodes_t;

/* Takes each complete beat, and skips one in unusable signal. */
void edgeecg_episodes_beat(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                           const edgeecg_qrs_t *qrs, const edgeecg_event_t *beat);

/* The beats so far are followed by a gap, unusable signal or the end. It may be said twice. */
void edgeecg_episodes_break(edgeecg_episodes_t *stage, const edgeecg_config_t *config);

#endif
