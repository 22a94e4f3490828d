#include "signal_packer.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

/* Of a symbol with its joined bits. */
#define LONGEST_STEP_BYTES 3
#define ROUNDED_AT_ONCE 24

EDGEECG_COLD void edgeecg_pack_signal_head(edgeecg_signal_packer_t *signal,
                                           edgeecg_packer_t *packer) {
    edgeecg_predictor_t *predictor = &signal->predictor;
    edgeecg_pack_value(packer, signal->step - 1, EDGEECG_HEAD_STEP_SPREAD);
    edgeecg_pack_value(packer, (int32_t)signal->level, EDGEECG_HEAD_LEVEL_SPREAD);
    edgeecg_pack_value(packer, (int32_t)(predictor->usual_q7 / 32), EDGEECG_HEAD_SPREAD);
    predictor->usual_q7 &= ~31u;
    edgeecg_begin_changes(predictor, &signal->recent);
    for (int tap = 0; tap < EDGEECG_PREDICTOR_TAPS; tap++) {
        const int32_t unit = 1 << EDGEECG_HEAD_DROPPED_BITS;
        const int32_t stated =
            (predictor->weights_q12[tap] + unit / 2) >> EDGEECG_HEAD_DROPPED_BITS;
        edgeecg_pack_value(packer, stated, EDGEECG_HEAD_SPREAD);
        predictor->weights_q12[tap] = (int16_t)(stated * unit);
    }
}

EDGEECG_INLINE bool is_unusual(uint32_t folded, uint32_t spread) {
    return spread >= EDGEECG_CODER_TABLES + EDGEECG_CODER_JOINED_BITS ||
           folded >> edgeecg_plain_bits(spread) >= EDGEECG_CODER_ESCAPE;
}

/* Packs levels as edgeecg_sheet_add_value() would, but in registers: there is room for them all.
 * It stops after an unusual miss, which it leaves to the caller. Returns where it stopped. */
EDGEECG_OUTLINE EDGEECG_HOT const int32_t *pack_run(edgeecg_signal_packer_t *signal,
                                                    edgeecg_coder_t *coder, uint8_t *page,
                                                    const int32_t *next, const int32_t *stop) {
    edgeecg_recent_changes_t recent = {{signal->recent.changes.newer, signal->recent.changes.older},
                                       signal->recent.size_q9};
    uint32_t low = coder->low, range = coder->range;
    uint8_t *at = page + coder->at;
    do {
        const uint32_t level = (uint32_t)*next++, change = level - signal->level;
        signal->level = level;
        signal->last.changes.newer = recent.changes.newer;
        signal->last.changes.older = recent.changes.older;
        const uint32_t folded =
            edgeecg_fold((int32_t)(change - edgeecg_guess(&signal->predictor, &recent.changes)));
        const uint32_t spread = edgeecg_spread_of_miss(&recent);
        EDGEECG_IN_ORDER();
        signal->last.folded = folded;
        signal->last.spread = spread;
        EDGEECG_IN_ORDER();
        edgeecg_take_change(&signal->predictor, &recent, (int32_t)change, folded);
        EDGEECG_IN_ORDER();
        const uint32_t plain = edgeecg_plain_bits(spread), symbol = folded >> plain;
        if (EDGEECG_SELDOM(is_unusual(folded, spread))) {
            break;
        }
        const uint16_t *share = &edgeecg_shares[spread - plain][symbol];
#ifdef EDGEECG_ARM_DSP
        const uint32_t both = (uint32_t)EDGEECG_PAIR(share), first = both & 0xFFFF,
                       last = both >> 16;
#else
        const uint32_t first = share[0], last = share[1];
#endif
        const uint32_t unit = range >> EDGEECG_CODER_SHARE_BITS, before = low;
        range = unit * (last - first) >> plain;
        const uint32_t start = unit * first + range * (folded - (symbol << plain));
        low += start;
        if (EDGEECG_SELDOM(low < before)) {
            for (uint8_t *carried = at; !++*--carried;) {
            }
        }
        for (; !(range >> EDGEECG_CODER_LEAST_RANGE_BITS); range <<= 8, low <<= 8) {
            *at++ = (uint8_t)(low >> 24);
        }
    } while (next != stop);
    coder->low = low, coder->range = range, coder->at = (int32_t)(at - page);
    signal->recent.changes.newer = recent.changes.newer;
    signal->recent.changes.older = recent.changes.older;
    signal->recent.size_q9 = recent.size_q9;
    return next;
}

EDGEECG_COLD uint32_t edgeecg_pack_samples(edgeecg_signal_packer_t *signal, edgeecg_sheet_t *sheet,
                                           uint8_t *page, const int32_t *samples, uint32_t count,
                                           uint32_t number) {
    int32_t rounded[ROUNDED_AT_ONCE];
    const uint32_t due = EDGEECG_PREDICTOR_LEARNS_EVERY - number % EDGEECG_PREDICTOR_LEARNS_EVERY;
    const int32_t fitting =
        (sheet->findings.at + 1 - sheet->signal.at - EDGEECG_ENDING_BYTES) / LONGEST_STEP_BYTES;
    count = (uint32_t)edgeecg_min((int32_t)(count < due ? count : due), fitting);
    if (!count) {
        return EDGEECG_PAGE_IS_FULL;
    }
    const uint32_t step = (uint32_t)signal->step;
    if (step != 1) {
        count = count < ROUNDED_AT_ONCE ? count : ROUNDED_AT_ONCE;
        for (uint32_t at = 0; at < count; at++) {
            const uint32_t sign = samples[at] < 0 ? UINT32_MAX : 0;
            const uint32_t size = ((uint32_t)samples[at] ^ sign) - sign;
            rounded[at] = (int32_t)((edgeecg_divide(size + step / 2, step) ^ sign) - sign);
        }
        samples = rounded;
    }
    uint32_t taken =
        (uint32_t)(pack_run(signal, &sheet->signal, page, samples, samples + count) - samples);
    const edgeecg_lesson_t *last = &signal->last;
    if (is_unusual(last->folded, last->spread) &&
        !edgeecg_sheet_add_value(sheet, page, edgeecg_unfold(last->folded), last->spread)) {
        return (taken - 1) | EDGEECG_PAGE_IS_FULL;
    }
    if (taken == due) {
        edgeecg_learn(&signal->predictor, &signal->last, signal->recent.size_q9);
    }
    return taken;
}

#endif
