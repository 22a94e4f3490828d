/* The caller's store, as a ring of pages that survives a power cut.
 *
 * A page's sequence number fixes its slot, so a slot that a cut has spoilt costs a number. A sector
 * is erased just before its first page is written, however blank it looks. */
#ifndef EDGEECG_RECORDER_STORE_H
#define EDGEECG_RECORDER_STORE_H

#include "../error.h"
#include "../stage.h"
#include "page.h"

typedef struct edgeecg_keeping edgeecg_keeping_t;

/* It must stay valid and unchanged, as the core's own config must. */
typedef struct edgeecg_recorder_config {
    /* These run inside the core's calls, wait until they are done, and return false on a failure.
     * `write` gets a whole page. For a radio, give it alone: the address is then 0. */
    bool (*write)(void *user, uint32_t address, const uint8_t *page, size_t bytes);
    bool (*read)(void *user, uint32_t address, uint8_t *bytes, size_t count);
    bool (*erase)(void *user, uint32_t address); /* sets the sector that starts there to 0xFF */
    void *user;

    uint32_t bytes;        /* of the store, from address 0: at least two sectors */
    uint32_t sector_bytes; /* a multiple of the page */
    /* A power of two from 256 on; 0 for the most that EDGEECG_RECORDER_BUFFER_BYTES allows. Larger
     * pages pack better, and a power cut loses more. */
    uint32_t page_bytes;
    /* NULL keeps all. &edgeecg_keep_events keeps all findings, and the signal around them. */
    const edgeecg_keeping_t *keep;
    bool overwrite;        /* a full store loses its oldest sector. Otherwise recording stops */
    bool no_findings;      /* the signal, button presses and times alone */
    uint16_t tolerance_uv; /* the largest error of a stored sample; 0 stores each exactly */
    /* Optional: every sample is a multiple of this, as of 16 for 12 bits in the top of 16. */
    uint16_t step_counts;
    /* Optional: the gain for readers, where whole nanovolts a count are too coarse. */
    uint32_t counts_per_volt;
    /* Without `read`: a number below 2^24, by which a reader orders the pages. Raise it with each
     * reset, unless you restore a state that was saved after the last page was sent. */
    uint32_t run;
} edgeecg_recorder_config_t;

typedef struct {
    uint32_t address, page_bytes;
    uint32_t slots, per_sector; /* pages; 0 for a radio */
    uint32_t next;              /* sequence number */
    uint32_t lost;              /* pages that could not be written, or found the ring full */
    uint32_t found;             /* one more than the number of the newest page at the start, or 0 */
    bool stops;                 /* when it is full */
    bool unreadable;            /* a read has failed */
} edgeecg_ring_t;

/* What the rings that are open so far have found. */
typedef struct {
    edgeecg_error_t error;
    uint32_t address; /* after the last */
    uint32_t run;     /* above that of any page */
    bool goes_on;     /* none has moved on since the state was saved */
} edgeecg_opening_t;

typedef enum {
    EDGEECG_SLOT_OTHER = 0,
    EDGEECG_SLOT_BLANK = 1,
    EDGEECG_SLOT_SOUND = 2 /* it holds the page of that number, whole */
} edgeecg_slot_t;

#ifdef EDGEECG_ARM_DSP
typedef uint32_t edgeecg_any_word_t __attribute__((aligned(1), may_alias));
#define edgeecg_put_word(bytes, value) (*(edgeecg_any_word_t *)(bytes) = (value))
#else
void edgeecg_put_word(uint8_t *bytes, uint32_t value);
#endif

edgeecg_slot_t edgeecg_ring_examine(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                                    uint32_t sequence);

bool edgeecg_ring_read(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                       uint32_t sequence, uint32_t offset, uint8_t *bytes, uint32_t count);

/* Takes the whole sectors within the next `bytes` of the store, and moves `next` past all that they
 * hold. Where it was right before, that is quick. `page_bytes` must be set. */
void edgeecg_ring_open(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                       edgeecg_opening_t *opening, uint32_t bytes);

/* Gives the page its number and checksum, and writes it. */
void edgeecg_ring_append(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                         uint8_t *page);

static inline bool edgeecg_ring_is_full(const edgeecg_ring_t *ring) {
    return ring->stops && ring->next >= ring->slots;
}

#endif
