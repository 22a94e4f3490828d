/* What the findings in a page have taught so far. entry_coding.h has how they are packed. */
#ifndef EDGEECG_RECORDER_ENTRIES_H
#define EDGEECG_RECORDER_ENTRIES_H

#include "coder.h"

/* The limits that PR, QRS and QT rest on are stored exactly: a bit for each, by edgeecg_wave_t.
 * The others, and the peaks, are stored to within so many milliseconds. */
#define EDGEECG_EXACT_WAVES 153
#define EDGEECG_WAVE_TOLERANCE_MS 10

/* The kinds of value that each have a size, which follows those that were packed. */
typedef enum {
    EDGEECG_SIZE_RR = 0,
    EDGEECG_SIZE_UNUSUAL_RR = 1,
    EDGEECG_SIZE_SAMPLE = 2,
    EDGEECG_SIZE_ROUNDED_WAVE = 3,
    EDGEECG_SIZE_EXACT_WAVE = 4,
    EDGEECG_SIZE_NEW_WAVE = 5,
    EDGEECG_SIZE_UNLINKED_SAMPLE = 6,
    EDGEECG_SIZE_COUNT = 7
} edgeecg_size_t;

/* The last beat that was V, or the last that was not. */
typedef struct {
    int16_t waves[EDGEECG_WAVE_COUNT];
    uint8_t absent, known; /* a bit for each wave: in that beat, and in any of this page */
    uint8_t doubt;         /* 255 less its confidence */
} edgeecg_last_beat_t;

typedef struct {
    bool has_beat;
    uint8_t label; /* of the last beat */
    uint16_t usual_rr_ms;
    uint16_t samples_per_ms_q10;
    uint16_t sizes_q3[EDGEECG_SIZE_COUNT];
    uint32_t sample; /* of the last beat, or at first of the page's start; wraps */
    edgeecg_last_beat_t last[2];
} edgeecg_entries_t;

#endif
