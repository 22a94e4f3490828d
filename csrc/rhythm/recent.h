/* The beats and the signal quality of the last minute, and statistics of them. */
#ifndef EDGEECG_RECENT_H
#define EDGEECG_RECENT_H

#include "../stage.h"

/* The rhythm stages count time in these "seconds" of 0.96 s. */
#define EDGEECG_SECOND_FRAMES 12
#define EDGEECG_RECENT_SECONDS 64
#define EDGEECG_RECENT_BEATS 56

#define EDGEECG_INTERVAL_FEATURES 26
#define EDGEECG_MEASURES 12
#define EDGEECG_SIGNAL_FEATURES 4
#define EDGEECG_AF_ALONE_FEATURES 26
#define EDGEECG_UNMEASURED (-128)
#define EDGEECG_ALIKE_INTERVALS_Q8 15 /* of an octave: 4% */
#define EDGEECG_LEAST_CHANGE_Q8 4     /* is added to a change before its logarithm */

typedef struct {
    int16_t interval; /* 256 log2 of the milliseconds since the last beat; 0 when unknown */
    uint8_t second;   /* in which it came; wraps */
    uint8_t label;
    int8_t measures[EDGEECG_MEASURES];
} edgeecg_recent_beat_t;

/* Flags of a second. Its low bits count the beats in unusable signal. */
#define EDGEECG_SECOND_BEATS 15
#define EDGEECG_SECOND_NOISY 16
#define EDGEECG_SECOND_UNUSABLE 32
#define EDGEECG_SECOND_GRAVE 64 /* in VT, VF or asystole */

typedef struct {
    uint8_t now;     /* the present second; wraps */
    uint8_t covered; /* whole seconds held */
    uint8_t newest, count;
    uint8_t seconds[EDGEECG_RECENT_SECONDS];
    edgeecg_recent_beat_t beats[EDGEECG_RECENT_BEATS];
} edgeecg_recent_t;

/* Takes a beat in usable signal, with the `features` that the classifier saw. */
void edgeecg_recent_add_beat(edgeecg_recent_t *recent, const edgeecg_beat_t *beat,
                             const int8_t *features, uint32_t rate_millihz);

static inline void edgeecg_recent_add_unusable_beat(edgeecg_recent_t *recent) {
    recent->seconds[recent->now % EDGEECG_RECENT_SECONDS]++; /* a second has at most 12 */
}

static inline void edgeecg_recent_mark_grave(edgeecg_recent_t *recent) {
    recent->seconds[recent->now % EDGEECG_RECENT_SECONDS] |= EDGEECG_SECOND_GRAVE;
}

/* Ends the present second with these flags. */
void edgeecg_recent_add_second(edgeecg_recent_t *recent, uint32_t flags);

/* Writes the interval features of the last `count` beats, and the mean of each measure. With
 * `extremes`, each one's lowest and highest follow. */
void edgeecg_recent_describe(const edgeecg_recent_t *recent, int32_t count, bool extremes,
                             int8_t *out);

/* Writes the signal features, and returns every flag that any second has. */
uint32_t edgeecg_recent_describe_signal(const edgeecg_recent_t *recent, int8_t *out);

#endif
