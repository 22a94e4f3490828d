/* The range coder that packs a page. The signal grows from the page's front, and the findings from
 * its back, each with a coder of its own. */
#ifndef EDGEECG_RECORDER_CODER_H
#define EDGEECG_RECORDER_CODER_H

#include "../stage.h"

#define EDGEECG_CODER_SHARE_BITS 12 /* the symbols' shares of the range add up to so many bits */
#define EDGEECG_CODER_LEAST_RANGE_BITS 24
#define EDGEECG_CODER_TAIL_BYTES 2 /* that end a stream */

/* A value's spread is its expected size, in octaves from an eighth. Each of the first spreads has a
 * table of shares. Wider ones take the last, and leave the value's low bits plain. */
#define EDGEECG_CODER_TABLES 5
#define EDGEECG_CODER_WIDEST_SPREAD 32
#define EDGEECG_CODER_ESCAPE 30 /* the value is larger: the rest of it follows */
#define EDGEECG_CODER_GAP 31    /* in the signal: a count of missing samples follows */
#define EDGEECG_CODER_SYMBOLS 32
#define EDGEECG_CODER_JOINED_BITS 8 /* the most plain bits that go into one step */

/* Where each symbol's share begins. */
extern const uint16_t edgeecg_shares[EDGEECG_CODER_TABLES][EDGEECG_CODER_SYMBOLS];

typedef struct {
    uint32_t low, range;
    int32_t at; /* the next byte of the page */
} edgeecg_coder_t;

/* A coder at work. Once `room` is negative, what did not fit must be taken back. */
typedef struct {
    edgeecg_coder_t coder;
    uint8_t *page;
    int32_t direction, room;
} edgeecg_packer_t;

EDGEECG_INLINE uint32_t edgeecg_spread(uint32_t size_q3) {
#ifdef EDGEECG_COUNTS_ZEROS
    return 31 - (uint32_t)__builtin_clz(size_q3 | 1);
#else
    uint32_t octave = 0;
    while (size_q3 >>= 1) {
        octave++;
    }
    return octave;
#endif
}

EDGEECG_INLINE uint32_t edgeecg_plain_bits(uint32_t spread) {
    return (uint32_t)edgeecg_max((int32_t)spread - (EDGEECG_CODER_TABLES - 1), 0);
}

static inline uint32_t edgeecg_spread_after_escape(uint32_t spread) {
    return (uint32_t)edgeecg_clamp((int32_t)spread + 2, EDGEECG_CODER_TABLES - 1,
                                   EDGEECG_CODER_WIDEST_SPREAD);
}

/* 0, -1, 1, -2 become 0, 1, 2, 3. */
EDGEECG_INLINE uint32_t edgeecg_fold(int32_t value) {
    return (uint32_t)value << 1 ^ (0u - ((uint32_t)value >> 31));
}

EDGEECG_INLINE int32_t edgeecg_unfold(uint32_t folded) {
    return (int32_t)(folded >> 1 ^ (0u - (folded & 1)));
}

/* Adds to the bytes before `at`, as a carry does, or takes that back. */
void edgeecg_carry(uint8_t *at, int32_t direction, int32_t amount);

/* Keeps only that part of the range. */
void edgeecg_narrow(edgeecg_packer_t *packer, uint32_t start, uint32_t range);

void edgeecg_pack_share(edgeecg_packer_t *packer, uint32_t start, uint32_t stop);
void edgeecg_pack_bits(edgeecg_packer_t *packer, uint32_t value, uint32_t count);
void edgeecg_pack_value(edgeecg_packer_t *packer, int32_t value, uint32_t spread);

/* Whatever bytes follow, the stream can then be read: the next multiple of 2^16, and all up to the
 * one after it, lie within the range. */
static inline void edgeecg_pack_tail(edgeecg_packer_t *packer) {
    edgeecg_narrow(packer, (0u - packer->coder.low) & 0xFFFF, 0xFFFF);
}

#endif
