/* The recorder: packs the signal and the findings into pages, and hands those to the caller's
 * store. Only the open page is in RAM, so that is all that a power cut loses. */
#ifndef EDGEECG_RECORDER_H
#define EDGEECG_RECORDER_H

#include "../error.h"
#include "../signal/clock.h"
#include "sheet.h"
#include "signal_packer.h"
#include "store.h"

/* Holds one page, or two to keep only events. */
#ifndef EDGEECG_RECORDER_BUFFER_BYTES
#define EDGEECG_RECORDER_BUFFER_BYTES 1024
#endif

/* So often the clock and the settings are stated again. While samples come, no page stays open for
 * twice as long. */
#define EDGEECG_RESTATE_MINUTES 4

typedef struct {
    uint32_t pages;      /* numbered so far, in all runs */
    uint32_t capacity;   /* in pages; 0 for a radio */
    uint32_t lost_pages; /* the store failed to take them, or was full */
    bool full;           /* and so recording has stopped */
} edgeecg_recorder_status_t;

/* Samples from `first` to before `stop`. */
typedef struct {
    int64_t first, stop;
} edgeecg_range_t;

/* A run lasts from one reset to the next, and counts the core's samples. */
typedef struct {
    bool is_running;
    uint8_t quality;
    edgeecg_ring_t log, recent; /* the second only to keep events */
    /* From here on, each run starts from zero. */
    uint32_t run, findings;
    uint32_t stages; /* whose findings it stores, a bit for each number */
    uint32_t minutes;
    uint32_t restated; /* the sample; wraps */
    int64_t reached;   /* the sample after the last that a page covers */
    int64_t clock_sample;
    uint64_t clock_ms; /* 0 until it is given */
    edgeecg_sheet_t sheet;
    edgeecg_signal_packer_t signal;
    /* To keep only events. Of the strips: what is still to be copied, and the last that was. */
    edgeecg_sheet_t digest;
    edgeecg_range_t wanted, kept;
    uint8_t buffer[EDGEECG_RECORDER_BUFFER_BYTES];
} edgeecg_recorder_t;

/* What keeping only events adds to the steps below. It is linked only if the config names it. */
struct edgeecg_keeping {
    void (*open)(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                 edgeecg_opening_t *opening);
    void (*start)(edgeecg_recorder_t *recorder, const edgeecg_config_t *config);
    void (*after_entry)(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                        const edgeecg_event_t *entry);
    void (*after_page)(edgeecg_recorder_t *recorder, const edgeecg_config_t *config);
};

extern const edgeecg_keeping_t edgeecg_keep_events;

/* Finds its place in the store. A restored recorder goes on with its run, unless the store has
 * moved on since. Otherwise a run begins at `sample`. */
edgeecg_error_t edgeecg_recorder_start(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                                       uint32_t stages, int64_t sample);

/* The samples from `sample` on. Those before it that it has not had are a gap. */
void edgeecg_recorder_samples(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                              int64_t sample, const int32_t *samples, uint32_t count);

void edgeecg_recorder_event(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                            const edgeecg_event_t *event);

/* An entry of the log's own. */
void edgeecg_recorder_note(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                           edgeecg_entry_kind_t kind, int64_t sample, uint64_t value);

void edgeecg_recorder_minute(edgeecg_recorder_t *recorder, const edgeecg_config_t *config);

/* Each takes the recorder's `sheet` or its `digest`. The first opens it, and the second stores it
 * however empty it is. */
void edgeecg_recorder_add(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                          edgeecg_sheet_t *sheet, const edgeecg_event_t *entry);
void edgeecg_recorder_close(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                            edgeecg_sheet_t *sheet);

/* Stores all up to `sample`. */
static inline void edgeecg_recorder_flush(edgeecg_recorder_t *recorder,
                                          const edgeecg_config_t *config, int64_t sample) {
    edgeecg_recorder_samples(recorder, config, sample, NULL, 0);
    edgeecg_recorder_close(recorder, config, &recorder->sheet);
    edgeecg_recorder_close(recorder, config, &recorder->digest);
}

#endif
