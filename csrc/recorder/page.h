/* A page of the log. This is a stored format, which docs/log-format.md describes. */
#ifndef EDGEECG_RECORDER_PAGE_H
#define EDGEECG_RECORDER_PAGE_H

#include <stdint.h>

#define EDGEECG_LOG_MAGIC 18412 /* the bytes EC 47 */
#define EDGEECG_LOG_VERSION 1
#define EDGEECG_SMALLEST_PAGE_BYTES 256
#define EDGEECG_LARGEST_PAGE_BYTES 4096

/* Where the fields of the header lie. Each reaches to the next, with its lowest byte first. */
#define EDGEECG_PAGE_MAGIC_AT 0
#define EDGEECG_PAGE_VERSION_AT 2
#define EDGEECG_PAGE_FORM_AT 3 /* from bit 0, its size; from 3, its kind; from 6, the quality */
#define EDGEECG_PAGE_SEQUENCE_AT 4
#define EDGEECG_PAGE_RUN_AT 8
#define EDGEECG_PAGE_START_AT 11
#define EDGEECG_PAGE_SPAN_AT 16
#define EDGEECG_PAGE_RATE_AT 20
#define EDGEECG_PAGE_GAIN_AT 23
#define EDGEECG_PAGE_HEADER_BYTES 27
#define EDGEECG_PAGE_CHECKSUM_BYTES 4 /* at its end */

#define EDGEECG_PAGE_KIND_SHIFT 3
#define EDGEECG_PAGE_QUALITY_SHIFT 6
/* With this bit the gain is in counts a volt, and without it in nanovolts a count. */
#define EDGEECG_PAGE_PER_VOLT_BIT 31
#define EDGEECG_PAGE_LONGEST_GAP 536870912 /* a longer one takes several pages */

/* All but the first come from a recorder that keeps only events. */
typedef enum {
    EDGEECG_PAGE_KIND_WHOLE = 0,
    EDGEECG_PAGE_KIND_RECENT = 1,  /* waits in the ring of the last minutes */
    EDGEECG_PAGE_KIND_STRIP = 2,   /* copied from there for an event */
    EDGEECG_PAGE_KIND_RESCUED = 3, /* copied from there after a reset */
    EDGEECG_PAGE_KIND_DIGEST = 4   /* findings without the signal */
} edgeecg_page_kind_t;

/* What the log holds beside the core's events. */
typedef enum {
    EDGEECG_ENTRY_END = 0, /* of the page's findings */
    EDGEECG_ENTRY_BUTTON = 29,
    EDGEECG_ENTRY_CLOCK = 30,
    EDGEECG_ENTRY_SETTINGS = 31
} edgeecg_entry_kind_t;

#define EDGEECG_ENTRY_KIND_BITS 5

static inline uint32_t edgeecg_get_word(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline edgeecg_page_kind_t edgeecg_page_kind(const uint8_t *page) {
    return (edgeecg_page_kind_t)(page[EDGEECG_PAGE_FORM_AT] >> EDGEECG_PAGE_KIND_SHIFT & 7);
}

static inline uint32_t edgeecg_page_run(const uint8_t *page) {
    return edgeecg_get_word(page + EDGEECG_PAGE_RUN_AT) & 0xFFFFFF;
}

static inline int64_t edgeecg_page_start(const uint8_t *page) {
    return (int64_t)edgeecg_get_word(page + EDGEECG_PAGE_START_AT + 1) << 8 |
           page[EDGEECG_PAGE_START_AT];
}

static inline uint32_t edgeecg_page_span(const uint8_t *page) {
    return edgeecg_get_word(page + EDGEECG_PAGE_SPAN_AT);
}

#endif
