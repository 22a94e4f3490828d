/* Packs samples into a page, each rounded to a whole number of steps. */
#ifndef EDGEECG_RECORDER_SIGNAL_PACKER_H
#define EDGEECG_RECORDER_SIGNAL_PACKER_H

#include "predictor.h"
#include "sheet.h"

typedef struct {
    edgeecg_predictor_t predictor;
    edgeecg_recent_changes_t recent;
    edgeecg_lesson_t last;
    int32_t step;
    uint32_t level; /* the last sample, in steps */
} edgeecg_signal_packer_t;

void edgeecg_pack_signal_head(edgeecg_signal_packer_t *signal, edgeecg_packer_t *packer);

#define EDGEECG_PAGE_IS_FULL 0x80000000u

/* Takes some of the samples, of which `number` is the first one's. Returns how many, with the flag
 * above once the sheet must be ended. */
uint32_t edgeecg_pack_samples(edgeecg_signal_packer_t *signal, edgeecg_sheet_t *sheet,
                              uint8_t *page, const int32_t *samples, uint32_t count,
                              uint32_t number);

#endif
