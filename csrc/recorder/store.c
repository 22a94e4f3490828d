#include "store.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

#define ADLER_MODULUS 65521
#define HEAD_BYTES (EDGEECG_PAGE_RUN_AT + 4)
#define PIECE_BYTES 32
#define LAST_PIECE_BYTES (PIECE_BYTES - EDGEECG_PAGE_CHECKSUM_BYTES)
/* The newest page is sought so far past the last one found, which may lie before spoilt ones. */
#define LOOK_AHEAD_SECTORS 2

#ifndef EDGEECG_ARM_DSP
void edgeecg_put_word(uint8_t *bytes, uint32_t value) {
    for (int at = 0; at < 4; at++) {
        bytes[at] = (uint8_t)(value >> 8 * at);
    }
}
#endif

/* Extends zlib's Adler-32, which starts at 1. No sum overflows within the largest page. */
EDGEECG_OUTLINE uint32_t checksum(uint32_t adler, const uint8_t *bytes, uint32_t count) {
    uint32_t sum = adler & 0xFFFF, sums = adler >> 16;
    const uint8_t *const stop = bytes + count;
    do { /* two at a time */
        sums += sum += *bytes++;
        sums += sum += *bytes++;
    } while (bytes != stop);
    return sums % ADLER_MODULUS << 16 | sum % ADLER_MODULUS;
}

static uint32_t address_of(const edgeecg_ring_t *ring, uint32_t sequence) {
    return ring->address + sequence % ring->slots * ring->page_bytes;
}

EDGEECG_COLD bool edgeecg_ring_read(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                                    uint32_t sequence, uint32_t offset, uint8_t *bytes,
                                    uint32_t count) {
    const bool read = store->read(store->user, address_of(ring, sequence) + offset, bytes, count);
    ring->unreadable |= !read;
    return read;
}

/* One more than the number of the page that the slot seems to hold, or 0. Gives its first bytes. */
EDGEECG_OUTLINE EDGEECG_COLD uint32_t claimed_next(edgeecg_ring_t *ring,
                                                   const edgeecg_recorder_config_t *store,
                                                   uint32_t sequence, uint8_t *header) {
    return edgeecg_ring_read(ring, store, sequence, 0, header, HEAD_BYTES) &&
                   (uint16_t)edgeecg_get_word(header) == EDGEECG_LOG_MAGIC
               ? edgeecg_get_word(header + EDGEECG_PAGE_SEQUENCE_AT) + 1
               : 0;
}

EDGEECG_COLD edgeecg_slot_t edgeecg_ring_examine(edgeecg_ring_t *ring,
                                                 const edgeecg_recorder_config_t *store,
                                                 uint32_t sequence) {
    uint8_t piece[PIECE_BYTES];
    const bool claimed = claimed_next(ring, store, sequence, piece) == sequence + 1;
    uint32_t adler = 1, set_bits = 0xFF;
    for (uint32_t offset = 0; offset < ring->page_bytes;) {
        if (!edgeecg_ring_read(ring, store, sequence, offset, piece, PIECE_BYTES)) {
            return EDGEECG_SLOT_OTHER;
        }
        offset += PIECE_BYTES;
        adler = checksum(adler, piece, offset < ring->page_bytes ? PIECE_BYTES : LAST_PIECE_BYTES);
        for (int at = 0; at < PIECE_BYTES && set_bits == 0xFF; at++) {
            set_bits &= piece[at];
        }
    }
    const bool is_sound = claimed && adler == edgeecg_get_word(piece + LAST_PIECE_BYTES);
    return is_sound           ? EDGEECG_SLOT_SOUND
           : set_bits == 0xFF ? EDGEECG_SLOT_BLANK
                              : EDGEECG_SLOT_OTHER;
}

/* One more than the number of the newest page, or 0. */
static uint32_t find_next(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                          uint8_t *header) {
    /* Unless the last page is where it was, take the highest sound one that starts a sector. */
    uint32_t next = ring->next;
    for (uint32_t ceiling = UINT32_MAX;
         ceiling && (!next || edgeecg_ring_examine(ring, store, next - 1) != EDGEECG_SLOT_SOUND);
         ceiling = next) {
        next = 0;
        for (uint32_t slot = 0; slot < ring->slots; slot += ring->per_sector) {
            const uint32_t claimed = claimed_next(ring, store, slot, header);
            next = claimed > next && claimed < ceiling ? claimed : next;
        }
    }
    for (uint32_t ahead = next; ahead - next < LOOK_AHEAD_SECTORS * ring->per_sector; ahead++) {
        if (edgeecg_ring_examine(ring, store, ahead) == EDGEECG_SLOT_SOUND) {
            next = ahead + 1;
        }
    }
    return next;
}

EDGEECG_COLD void edgeecg_ring_open(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                                    edgeecg_opening_t *opening, uint32_t bytes) {
    const uint32_t sectors = bytes / store->sector_bytes, expected = ring->next;
    ring->address = opening->address;
    ring->per_sector = store->sector_bytes / ring->page_bytes;
    ring->slots = sectors * ring->per_sector;
    ring->unreadable = false;
    if (!ring->slots || sectors < 2 || store->sector_bytes % ring->page_bytes ||
        bytes > store->bytes) {
        opening->error = EDGEECG_ERROR_RECORDER;
        return;
    }
    opening->address += sectors * store->sector_bytes;
    uint8_t header[HEAD_BYTES];
    ring->found = ring->next = find_next(ring, store, header);
    if (ring->found && claimed_next(ring, store, ring->found - 1, header) &&
        edgeecg_page_run(header) >= opening->run) {
        opening->run = edgeecg_page_run(header) + 1;
    }
    while (ring->next % ring->per_sector &&
           edgeecg_ring_examine(ring, store, ring->next) != EDGEECG_SLOT_BLANK) {
        ring->next++;
    }
    if (ring->next != expected) {
        opening->goes_on = false;
    }
    if (ring->unreadable) {
        opening->error = EDGEECG_ERROR_STORE;
    }
}

EDGEECG_COLD void edgeecg_ring_append(edgeecg_ring_t *ring, const edgeecg_recorder_config_t *store,
                                      uint8_t *page) {
    if (edgeecg_ring_is_full(ring)) {
        ring->lost++;
        return;
    }
    const uint32_t sequence = ring->next++,
                   checked = ring->page_bytes - EDGEECG_PAGE_CHECKSUM_BYTES;
    const uint32_t address = ring->slots ? address_of(ring, sequence) : 0;
    edgeecg_put_word(page + EDGEECG_PAGE_SEQUENCE_AT, sequence);
    edgeecg_put_word(page + checked, checksum(1, page, checked));
    if (ring->slots && sequence % ring->per_sector == 0 && !store->erase(store->user, address)) {
        ring->next = sequence + ring->per_sector;
        ring->lost++;
    } else if (!store->write(store->user, address, page, ring->page_bytes)) {
        ring->lost++;
    }
}

#endif
