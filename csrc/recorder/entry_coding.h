/* How findings are packed. Every step here is part of the stored format.
 *
 * It is written once for both directions. The file that includes it defines coder_t with a member
 * `entries`, entry_t, GIVE(field, value), which only a reader carries out, and these three. They
 * pack what they are given or else unpack it, and return it either way:
 *
 *   code_flag(coder, flag, chance_q8)   code_bits(coder, value, count)
 *   code_value(coder, value, spread) */
#ifndef EDGEECG_RECORDER_ENTRY_CODING_H
#define EDGEECG_RECORDER_ENTRY_CODING_H

#include "entries.h"
#include "page.h"

#define P_WAVE_BITS 7u

/* The chances of a yes, of 256. */
#define NO_BEAT 40
#define END 160
#define NOT_NORMAL 24
#define OTHER_DOUBT 56
#define NO_INTERVAL 2
#define OTHER_WAVES 28
#define ONLY_P 192

#define DOUBT_SPREAD 5
#define OFFSET_SPREAD 13
#define BYTE_SPREAD 7

static inline int32_t samples_in(const edgeecg_entries_t *entries, int32_t ms) {
    return (ms * entries->samples_per_ms_q10 + 512) >> 10;
}

static EDGEECG_COLD void begin_entries(edgeecg_entries_t *entries, uint32_t start,
                                       uint32_t rate_millihz) {
    /* The first four in eighths of their own units, and the others in those of milliseconds. */
    static const uint16_t sizes_q3[EDGEECG_SIZE_COUNT] = {256, 1280, 6, 12, 24, 320, 2400};
    static const int8_t waves_5ms[EDGEECG_WAVE_COUNT] = {-38, -28, -18, -9, 10, 34, 54, 70};
    edgeecg_zero(entries, sizeof *entries);
    entries->samples_per_ms_q10 = (uint16_t)(rate_millihz * 128 / 125000);
    entries->usual_rr_ms = 800;
    entries->sample = start;
    entries->last[1].absent = P_WAVE_BITS;
    for (int at = 0; at < EDGEECG_SIZE_COUNT; at++) {
        entries->sizes_q3[at] =
            (uint16_t)(at < EDGEECG_SIZE_EXACT_WAVE ? sizes_q3[at]
                                                    : samples_in(entries, sizes_q3[at]));
    }
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        entries->last[0].waves[wave] = entries->last[1].waves[wave] =
            (int16_t)samples_in(entries, 5 * waves_5ms[wave]);
    }
}

EDGEECG_OUTLINE EDGEECG_COLD uint32_t code_sized(coder_t *coder, int32_t value, uint32_t size) {
    uint16_t *size_q3 = &coder->entries->sizes_q3[size];
    value = code_value(coder, value, edgeecg_spread(*size_q3));
    *size_q3 = (uint16_t)(*size_q3 - *size_q3 / 4 + edgeecg_fold(value)); /* may wrap */
    return (uint32_t)value;
}

static void code_waves(coder_t *coder, edgeecg_last_beat_t *last, entry_t *entry) {
    const int16_t *waves = entry->as.beat.waves;
    uint32_t changed = last->absent;
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        changed ^= (uint32_t)(waves[wave] == EDGEECG_ABSENT) << wave;
    }
    if (code_flag(coder, changed, OTHER_WAVES)) {
        last->absent ^= (uint8_t)(code_flag(coder, changed == P_WAVE_BITS, ONLY_P)
                                      ? P_WAVE_BITS
                                      : code_bits(coder, changed, EDGEECG_WAVE_COUNT));
    }
    const int32_t tolerance = EDGEECG_WAVE_TOLERANCE_MS * coder->entries->samples_per_ms_q10 >> 10;
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        if (last->absent >> wave & 1) {
            GIVE(as.beat.waves[wave], EDGEECG_ABSENT);
            continue;
        }
        const uint32_t exact = EDGEECG_EXACT_WAVES >> wave & 1, is_new = ~last->known >> wave & 1;
        const int32_t move = waves[wave] - last->waves[wave], slack = exact ? 0 : tolerance;
        const int32_t steps = edgeecg_quotient(move + (move < 0 ? -slack : slack), 2 * slack + 1);
        const uint32_t moved =
            code_sized(coder, steps, EDGEECG_SIZE_ROUNDED_WAVE + exact + (exact & is_new));
        last->waves[wave] =
            (int16_t)((uint32_t)last->waves[wave] + moved * (uint32_t)(2 * slack + 1));
        GIVE(as.beat.waves[wave], last->waves[wave]);
    }
    last->known |= (uint8_t)~last->absent;
}

/* The troughs beside R, and its heights over them, are left out. */
static void code_beat(coder_t *coder, entry_t *entry) {
    edgeecg_entries_t *entries = coder->entries;
    const edgeecg_beat_t *beat = &entry->as.beat;
    const uint32_t label =
        code_flag(coder, beat->label, NOT_NORMAL) ? 1 + code_bits(coder, beat->label - 1u, 2) : 0;
    edgeecg_last_beat_t *last = &entries->last[label == EDGEECG_LABEL_V];
    const int32_t doubt = 255 - beat->confidence;
    if (code_flag(coder, doubt != last->doubt, OTHER_DOUBT)) {
        /* It is never negative, so it is packed as the value that folds to it. */
        last->doubt =
            (uint8_t)edgeecg_fold(code_value(coder, edgeecg_unfold((uint32_t)doubt), DOUBT_SPREAD));
    }

    const bool unusual = label | entries->label;
    uint16_t rr_ms = 0;
    if (!code_flag(coder, !beat->rr_ms, NO_INTERVAL)) {
        rr_ms =
            (uint16_t)(entries->usual_rr_ms + code_sized(coder, beat->rr_ms - entries->usual_rr_ms,
                                                         unusual || !entries->has_beat));
        entries->usual_rr_ms = unusual ? entries->usual_rr_ms : rr_ms;
    }
    /* A beat is reported after the next, so the first of a page lies before its start. */
    entries->sample += (uint32_t)samples_in(entries, entries->has_beat ? rr_ms : -800);
    entries->sample +=
        code_sized(coder, (int32_t)((uint32_t)entry->sample - entries->sample),
                   entries->has_beat && rr_ms ? EDGEECG_SIZE_SAMPLE : EDGEECG_SIZE_UNLINKED_SAMPLE);
    entries->has_beat = true;
    entries->label = (uint8_t)label;
    GIVE(kind, EDGEECG_EVENT_BEAT);
    GIVE(sample, entries->sample);
    GIVE(as.beat.label, entries->label);
    GIVE(as.beat.confidence, (uint8_t)(255 - last->doubt));
    GIVE(as.beat.rr_ms, rr_ms);
    code_waves(coder, last, entry);
}

/* Only the low 32 bits of its sample are stored. */
static EDGEECG_COLD void code_entry(coder_t *coder, entry_t *entry) {
    if (!code_flag(coder, entry->kind != EDGEECG_EVENT_BEAT, NO_BEAT)) {
        code_beat(coder, entry);
        return;
    }
    if (code_flag(coder, entry->kind == EDGEECG_ENTRY_END, END)) {
        return;
    }
    const uint32_t from = coder->entries->sample;
    const uint32_t kind = code_bits(coder, entry->kind, EDGEECG_ENTRY_KIND_BITS);
    const int32_t offset =
        code_value(coder, (int32_t)((uint32_t)entry->sample - from), OFFSET_SPREAD);
    GIVE(kind, kind);
    GIVE(sample, from + (uint32_t)offset);

    const uint8_t *bytes = entry->as.bytes;
    uint32_t count = sizeof entry->as;
    while (count && !bytes[count - 1]) {
        count--;
    }
    count = code_bits(coder, count, 5);
    for (uint32_t at = 0; at < count && at < sizeof entry->as; at++) {
        const int32_t byte = code_value(coder, (int8_t)bytes[at], BYTE_SPREAD);
        GIVE(as.bytes[at], (uint8_t)byte);
    }
}

#endif
