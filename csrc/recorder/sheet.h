/* A page in the making. */
#ifndef EDGEECG_RECORDER_SHEET_H
#define EDGEECG_RECORDER_SHEET_H

#include "entries.h"
#include "page.h"

/* The two answers that end the findings take a byte at most, and then each stream has its tail. */
#define EDGEECG_ENDING_BYTES (1 + 2 * EDGEECG_CODER_TAIL_BYTES)

typedef struct {
    bool is_open;
    uint16_t page_at; /* in the recorder's buffer */
    uint32_t start;   /* its first sample; wraps */
    edgeecg_coder_t signal, findings;
    edgeecg_entries_t entries;
} edgeecg_sheet_t;

/* Work on one of its two streams, which is kept only if all of it fits. */
typedef struct {
    edgeecg_packer_t packer;
    edgeecg_entries_t *entries;
    edgeecg_coder_t *coder;
    uint8_t byte_before; /* the last that the stream had, into which the work may carry */
} edgeecg_attempt_t;

/* Sets the streams up. The caller writes the header, and the signal's head. */
void edgeecg_sheet_begin(edgeecg_sheet_t *sheet, uint32_t start, uint32_t page_bytes,
                         uint32_t rate_millihz);

/* `direction` is 1 for the signal, and -1 for the findings. */
void edgeecg_attempt_begin(edgeecg_attempt_t *attempt, edgeecg_sheet_t *sheet, uint8_t *page,
                           int32_t direction);

/* Returns whether it was kept. */
bool edgeecg_attempt_end(const edgeecg_attempt_t *attempt);

/* For edgeecg_sheet_add_value(), in place of a spread: the value counts missing samples. */
#define EDGEECG_MISSING_SAMPLES 255
#define EDGEECG_GAP_SPREAD 7

/* These two add to the signal and to the findings. After a false, the sheet must be ended. */
bool edgeecg_sheet_add_value(edgeecg_sheet_t *sheet, uint8_t *page, int32_t value, uint32_t spread);
bool edgeecg_sheet_add_entry(edgeecg_sheet_t *sheet, uint8_t *page, const edgeecg_event_t *entry);

/* Ends both streams, and fills the rest of the page. `stop` follows its last sample. */
void edgeecg_sheet_end(edgeecg_sheet_t *sheet, uint8_t *page, uint32_t stop);

#endif
