/* An episode in the making, and its two reports: when it is recognised, and when it is over. */
#ifndef EDGEECG_FINDING_H
#define EDGEECG_FINDING_H

#include "../signal/clock.h"
#include "../stage.h"

/* Radio links lose packets all day. After a loss this brief, the signal is taken to go on. */
#define EDGEECG_BRIEF_LOSS_MS 1500
#define EDGEECG_HIDES_NO_BEAT_MS 50
/* Usable beats further apart, with no interval measured between them, have a break between them.
 * After a longer gap, the wearer may even be another. */
#define EDGEECG_BREAK_MS 5000

/* A point in time. Both fields wrap, so only differences mean anything. */
typedef struct {
    uint32_t sample, ms;
} edgeecg_moment_t;

/* An episode, or the beats that may become one. */
typedef struct {
    int64_t sample;       /* of its first beat */
    uint32_t last_ms;     /* of its last beat so far */
    uint32_t last_number; /* of that beat, among those that this kind counts */
    uint8_t kind;         /* edgeecg_episode_kind_t */
    bool reported;        /* as recognised, so its end must be too */
    uint16_t beats;       /* 0 when there is none */
    uint32_t duration_ms;
} edgeecg_finding_t;

/* How many milliseconds `later` is after `earlier`: negative when it is before. */
static inline int32_t edgeecg_ms_between(uint32_t earlier, uint32_t later) {
    return (int32_t)(later - earlier);
}

/* From the `last` beat to this one: its interval, or else the time that has passed. */
static inline uint32_t edgeecg_ms_since(const edgeecg_config_t *config,
                                        const edgeecg_moment_t *last, const edgeecg_event_t *beat) {
    return beat->as.beat.rr_ms
               ? beat->as.beat.rr_ms
               : edgeecg_samples_to_ms(config->rate_millihz, (uint32_t)beat->sample - last->sample);
}

/* Puts a moment at the head of the last `count`. */
void edgeecg_remember(edgeecg_moment_t *moments, uint32_t count, uint32_t sample, uint32_t ms);

/* Starts a finding of one beat at `first`, which is the sample `now` or a recent one. */
void edgeecg_finding_begin(edgeecg_finding_t *finding, edgeecg_episode_kind_t kind, int64_t now,
                           const edgeecg_moment_t *first, uint32_t number);

/* Moves its end on to `ms`, and to the beat of that `number`. */
void edgeecg_finding_extend(edgeecg_finding_t *finding, uint32_t ms, uint32_t number);

EDGEECG_INLINE void edgeecg_describe_finding(const edgeecg_finding_t *finding, uint32_t kind,
                                             edgeecg_event_t *event) {
    edgeecg_zero(event, sizeof *event);
    event->sample = finding->sample;
    event->kind = kind;
    event->as.episode.kind = finding->kind;
    event->as.episode.beats = finding->beats;
    event->as.episode.duration_ms = finding->duration_ms;
}

void edgeecg_finding_report(const edgeecg_config_t *config, edgeecg_finding_t *finding);

/* Reports its end, if it was ever reported, and frees it. */
void edgeecg_finding_finish(const edgeecg_config_t *config, edgeecg_finding_t *finding);

#endif
