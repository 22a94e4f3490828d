#include "log.h"

#include <string.h>

#include "recorder/predictor.h"
#include "recorder/sheet.h"

#define READ_AHEAD_BYTES 4
#define FULL_SHARE (1u << EDGEECG_CODER_SHARE_BITS)

typedef struct {
    const uint8_t *page;
    int32_t at, direction, left; /* bytes; a sound stream never uses them all */
    uint32_t offset, range;      /* of the packed number within the range */
    edgeecg_entries_t *entries;
} coder_t;

typedef edgeecg_event_t entry_t;
#define GIVE(field, value) (entry->field = (value))

static uint32_t next_byte(coder_t *coder) {
    return --coder->left < 0 ? 0 : coder->page[(coder->at += coder->direction) - coder->direction];
}

static coder_t open_stream(const uint8_t *page, uint32_t page_bytes, int32_t direction) {
    const int32_t stop = (int32_t)page_bytes - EDGEECG_PAGE_CHECKSUM_BYTES;
    coder_t coder = {page,      direction > 0 ? EDGEECG_PAGE_HEADER_BYTES : stop - 1,
                     direction, stop - EDGEECG_PAGE_HEADER_BYTES + READ_AHEAD_BYTES,
                     0,         UINT32_MAX,
                     NULL};
    for (int byte = 0; byte < READ_AHEAD_BYTES; byte++) {
        coder.offset = coder.offset << 8 | next_byte(&coder);
    }
    return coder;
}

static inline void narrow(coder_t *coder, uint32_t start, uint32_t range) {
    coder->offset -= start;
    for (; !(range >> EDGEECG_CODER_LEAST_RANGE_BITS); range <<= 8) {
        coder->offset = coder->offset << 8 | next_byte(coder);
    }
    coder->range = range;
}

static bool code_flag(coder_t *coder, bool ignored, uint32_t chance_q8) {
    const uint32_t unit = coder->range / FULL_SHARE, split = chance_q8 * (FULL_SHARE / 256);
    const bool flag = coder->offset < unit * split;
    (void)ignored;
    narrow(coder, flag ? 0 : unit * split, unit * (flag ? split : FULL_SHARE - split));
    return flag;
}

static uint32_t code_bits(coder_t *coder, uint32_t ignored, uint32_t count) {
    uint32_t value = 0;
    (void)ignored;
    for (uint32_t done = 0, bits; done < count; done += bits) {
        bits = count - done < EDGEECG_CODER_JOINED_BITS ? count - done : EDGEECG_CODER_JOINED_BITS;
        const uint32_t unit = coder->range >> bits, part = coder->offset / unit % (1u << bits);
        narrow(coder, unit * part, unit);
        value |= part << done;
    }
    return value;
}

/* False at the mark of a gap. */
static inline bool unpack_value(coder_t *coder, uint32_t spread, int32_t *value) {
    for (uint32_t folded = 0;; spread = edgeecg_spread_after_escape(spread)) {
        const uint32_t plain = edgeecg_plain_bits(spread), unit = coder->range / FULL_SHARE;
        const uint16_t *shares = edgeecg_shares[spread - plain];
        uint32_t symbol = 0;
        while (symbol < EDGEECG_CODER_GAP && coder->offset >= unit * shares[symbol + 1]) {
            symbol++;
        }
        const uint32_t stop = symbol < EDGEECG_CODER_GAP ? shares[symbol + 1] : FULL_SHARE;
        const uint32_t start = unit * shares[symbol], range = unit * stop - start;
        folded += symbol << plain;
        if (symbol >= EDGEECG_CODER_ESCAPE) {
            narrow(coder, start, range);
            if (symbol == EDGEECG_CODER_GAP || coder->left < 0) {
                return false;
            }
            continue;
        }
        const uint32_t joined = plain > EDGEECG_CODER_JOINED_BITS ? 0 : plain,
                       part = range >> joined;
        const uint32_t low = joined ? (coder->offset - start) / part : 0;
        narrow(coder, start + part * low, part);
        folded += low + code_bits(coder, 0, plain - joined);
        *value = edgeecg_unfold(folded);
        return true;
    }
}

static int32_t code_value(coder_t *coder, int32_t value, uint32_t spread) {
    if (!unpack_value(coder, spread, &value)) {
        coder->left = -1;
    }
    return value;
}

#include "recorder/entry_coding.h"

int host_unpack_signal(const uint8_t *page, uint32_t page_bytes, uint32_t first, double *counts,
                       uint32_t count) {
    coder_t coder = open_stream(page, page_bytes, 1);
    edgeecg_predictor_t predictor;
    edgeecg_recent_changes_t recent;
    const double step = code_value(&coder, 0, EDGEECG_HEAD_STEP_SPREAD) + 1.0;
    uint32_t level = (uint32_t)code_value(&coder, 0, EDGEECG_HEAD_LEVEL_SPREAD);
    predictor.usual_q7 = 32 * (uint32_t)code_value(&coder, 0, EDGEECG_HEAD_SPREAD);
    edgeecg_begin_changes(&predictor, &recent);
    for (int tap = 0; tap < EDGEECG_PREDICTOR_TAPS; tap++) {
        const uint32_t stated = (uint32_t)code_value(&coder, 0, EDGEECG_HEAD_SPREAD);
        predictor.weights_q12[tap] = (int16_t)(stated << EDGEECG_HEAD_DROPPED_BITS);
    }
    const uint32_t start = (uint32_t)edgeecg_page_start(page);
    const uint64_t span = edgeecg_page_span(page), wanted = (uint64_t)first + count;
    for (uint64_t at = 0; at < span && at < wanted && coder.left >= 0;) {
        const uint32_t spread = edgeecg_spread_of_miss(&recent);
        int32_t miss;
        if (!unpack_value(&coder, spread, &miss)) {
            at += (uint32_t)code_value(&coder, 0, EDGEECG_GAP_SPREAD);
            continue;
        }
        const edgeecg_lesson_t lesson = {recent.changes, edgeecg_fold(miss), spread};
        const uint32_t change = edgeecg_guess(&predictor, &recent.changes) + (uint32_t)miss;
        edgeecg_take_change(&predictor, &recent, (int32_t)change, lesson.folded);
        if ((start + at + 1) % EDGEECG_PREDICTOR_LEARNS_EVERY == 0) {
            edgeecg_learn(&predictor, &lesson, recent.size_q9);
        }
        level += change;
        if (at++ >= first) {
            counts[at - 1 - first] = step * (int32_t)level;
        }
    }
    return coder.left >= 0;
}

int host_unpack_findings(const uint8_t *page, uint32_t page_bytes, void *events, int capacity,
                         uint32_t *number) {
    coder_t coder = open_stream(page, page_bytes, -1);
    edgeecg_entries_t entries;
    const uint32_t rate_millihz = edgeecg_get_word(page + EDGEECG_PAGE_RATE_AT) & 0xFFFFFF;
    if (rate_millihz < EDGEECG_MIN_RATE_HZ * 1000 || rate_millihz > EDGEECG_MAX_RATE_HZ * 1000) {
        return -1;
    }
    const int64_t start = edgeecg_page_start(page), stop = start + edgeecg_page_span(page);
    coder.entries = &entries;
    begin_entries(&entries, (uint32_t)start, rate_millihz);
    if (edgeecg_page_kind(page) != EDGEECG_PAGE_KIND_WHOLE) {
        *number = code_bits(&coder, 0, 32);
    }
    for (int count = 0; coder.left >= 0; count++) {
        edgeecg_event_t event;
        memset(&event, 0, sizeof event);
        code_entry(&coder, &event);
        if (event.kind == EDGEECG_ENTRY_END) {
            return coder.left >= 0 ? count : -1;
        }
        const int64_t latest = stop + EDGEECG_PAGE_LONGEST_GAP;
        event.sample = latest - ((uint32_t)latest - (uint32_t)event.sample);
        if (count < capacity) {
            ((edgeecg_event_t *)events)[count] = event;
        }
    }
    return -1;
}
