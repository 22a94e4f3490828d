#include "sheet.h"

#include "store.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

typedef edgeecg_attempt_t coder_t;
typedef const edgeecg_event_t entry_t;
#define GIVE(field, value) ((void)(value))

EDGEECG_OUTLINE EDGEECG_COLD void pack_flag(coder_t *coder, bool flag, uint32_t chance_q8) {
    const uint32_t split = chance_q8 << (EDGEECG_CODER_SHARE_BITS - 8);
    edgeecg_pack_share(&coder->packer, flag ? 0 : split,
                       flag ? split : 1u << EDGEECG_CODER_SHARE_BITS);
}

EDGEECG_INLINE bool code_flag(coder_t *coder, bool flag, uint32_t chance_q8) {
    pack_flag(coder, flag, chance_q8);
    return flag;
}

EDGEECG_INLINE uint32_t code_bits(coder_t *coder, uint32_t value, uint32_t count) {
    edgeecg_pack_bits(&coder->packer, value, count);
    return value;
}

EDGEECG_INLINE int32_t code_value(coder_t *coder, int32_t value, uint32_t spread) {
    edgeecg_pack_value(&coder->packer, value, spread);
    return value;
}

#include "entry_coding.h"

EDGEECG_COLD void edgeecg_sheet_begin(edgeecg_sheet_t *sheet, uint32_t start, uint32_t page_bytes,
                                      uint32_t rate_millihz) {
    sheet->is_open = true;
    sheet->start = start;
    sheet->signal.low = sheet->findings.low = 0;
    sheet->signal.range = sheet->findings.range = UINT32_MAX;
    sheet->signal.at = EDGEECG_PAGE_HEADER_BYTES;
    sheet->findings.at = (int32_t)page_bytes - EDGEECG_PAGE_CHECKSUM_BYTES - 1;
    begin_entries(&sheet->entries, start, rate_millihz);
}

EDGEECG_COLD void edgeecg_attempt_begin(edgeecg_attempt_t *attempt, edgeecg_sheet_t *sheet,
                                        uint8_t *page, int32_t direction) {
    edgeecg_coder_t *coder = direction > 0 ? &sheet->signal : &sheet->findings;
    attempt->packer.coder.low = coder->low;
    attempt->packer.coder.range = coder->range;
    attempt->packer.coder.at = coder->at;
    attempt->packer.page = page;
    attempt->packer.direction = direction;
    attempt->packer.room = sheet->findings.at + 1 - sheet->signal.at - EDGEECG_ENDING_BYTES;
    attempt->entries = &sheet->entries;
    attempt->coder = coder;
    attempt->byte_before = page[coder->at - direction];
}

EDGEECG_COLD bool edgeecg_attempt_end(const edgeecg_attempt_t *attempt) {
    const edgeecg_packer_t *packer = &attempt->packer;
    edgeecg_coder_t *coder = attempt->coder;
    if (packer->room < 0) {
        /* All that it packed lay within the range, so it carried once at most. */
        if (packer->page[coder->at - packer->direction] != attempt->byte_before) {
            edgeecg_carry(packer->page + coder->at, packer->direction, -1);
        }
        return false;
    }
    coder->low = packer->coder.low;
    coder->range = packer->coder.range;
    coder->at = packer->coder.at;
    return true;
}

EDGEECG_COLD bool edgeecg_sheet_add_value(edgeecg_sheet_t *sheet, uint8_t *page, int32_t value,
                                          uint32_t spread) {
    edgeecg_attempt_t attempt;
    edgeecg_attempt_begin(&attempt, sheet, page, 1);
    if (spread == EDGEECG_MISSING_SAMPLES) { /* its mark has the last share in every table */
        edgeecg_pack_share(&attempt.packer, (1 << EDGEECG_CODER_SHARE_BITS) - 1,
                           1 << EDGEECG_CODER_SHARE_BITS);
        spread = EDGEECG_GAP_SPREAD;
    }
    edgeecg_pack_value(&attempt.packer, value, spread);
    return edgeecg_attempt_end(&attempt);
}

EDGEECG_COLD bool edgeecg_sheet_add_entry(edgeecg_sheet_t *sheet, uint8_t *page,
                                          const edgeecg_event_t *entry) {
    edgeecg_attempt_t attempt;
    edgeecg_attempt_begin(&attempt, sheet, page, -1);
    code_entry(&attempt, entry);
    return edgeecg_attempt_end(&attempt);
}

EDGEECG_COLD void edgeecg_sheet_end(edgeecg_sheet_t *sheet, uint8_t *page, uint32_t stop) {
    for (int32_t at = sheet->signal.at; at <= sheet->findings.at; at++) {
        ((volatile uint8_t *)page)[at] = 0xFF; /* volatile, or it may call memset */
    }
    for (int32_t direction = -1; direction <= 1; direction += 2) {
        edgeecg_attempt_t attempt;
        edgeecg_attempt_begin(&attempt, sheet, page, direction);
        attempt.packer.room = EDGEECG_ENDING_BYTES;
        if (direction < 0) {
            pack_flag(&attempt, true, NO_BEAT);
            pack_flag(&attempt, true, END);
        }
        edgeecg_pack_tail(&attempt.packer);
    }
    edgeecg_put_word(page + EDGEECG_PAGE_SPAN_AT, stop - sheet->start);
    sheet->is_open = false;
}

#endif
