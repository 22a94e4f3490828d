/* Heart rate and episodes, from the times and labels of beats.
 *
 * Every episode is reported twice: when it is recognised, and with its final figures when it is
 * over. An episode lasts across a beat without an interval, but nothing is measured there, so a
 * lead-off is never a pause. */
#ifndef EDGEECG_EPISODES_H
#define EDGEECG_EPISODES_H

#include "../detect/qrs.h"
#include "finding.h"
#include "thresholds.h"

#define EDGEECG_HEART_RATE_INTERVALS 8
#define EDGEECG_HYSTERESIS_BPM 5
#define EDGEECG_RATE_EPISODE_LEAST_MS 15000
#define EDGEECG_RATE_EPISODE_JOIN_MS 30000 /* two of one kind this near each other are one */
#define EDGEECG_FREQUENT_PVCS 7 /* within the window: Jeon's "more than six in a minute" */
#define EDGEECG_FREQUENT_PVC_WINDOW_MS 60000
#define EDGEECG_RUN_PVCS 3
#define EDGEECG_BIGEMINY_PVCS 3

/* SVT begins with three fast S beats, soon after an interval that is an eighth shorter than the one
 * before it: a sinus rate climbs, and never jumps. The classifier may take a long run for the usual
 * rhythm, so N beats that keep its pace to an eighth go on with it. */
#define EDGEECG_SVT_BEATS 3
#define EDGEECG_SVT_BPM 100
#define EDGEECG_SVT_JUMP_WITHIN_BEATS 6
#define EDGEECG_SVT_SHARE_LOG2 3
/* Once it has so many beats, a missed or a V beat does not end it. */
#define EDGEECG_SVT_ESTABLISHED_BEATS 16
#define EDGEECG_SVT_UNFIT_BEATS 2

/* Small fields come first, where ARMv6-M reaches them in one instruction. */
typedef struct {
    uint8_t pvc_bits;                /* bit n: the beat n before the newest was a PVC */
    uint8_t s_bits, unmeasured_bits; /* likewise: it was S; it had no interval */
    uint8_t recent_pvcs;             /* how many of `pvcs` lie in the window */
    bool rate_lapsed;                /* `rate` has ended, and waits to be joined by another */
    uint16_t svt_pace_ms;
    uint32_t beat_count, pvc_count;                           /* since the last break */
    edgeecg_moment_t beats[EDGEECG_HEART_RATE_INTERVALS + 1]; /* newest first */
    edgeecg_finding_t rate, svt, run, bigeminy, frequent;
    edgeecg_moment_t pvcs[EDGEECG_FREQUENT_PVCS]; /* newest first */
} edgeecg_episodes_t;

/* Takes each complete beat, and skips one in unusable signal. */
void edgeecg_episodes_beat(edgeecg_episodes_t *stage, const edgeecg_config_t *config,
                           const edgeecg_qrs_t *qrs, const edgeecg_event_t *beat);

/* Reports a silence that began at the sample `from`, a little before `now`, if it is a pause. */
void edgeecg_report_pause(const edgeecg_config_t *config, int64_t now, uint32_t from, uint32_t ms);

/* The beats so far are followed by a break or the end. It may be said twice. */
void edgeecg_episodes_break(edgeecg_episodes_t *stage, const edgeecg_config_t *config);

#endif
