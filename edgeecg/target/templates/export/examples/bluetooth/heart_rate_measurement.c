#include "heart_rate_measurement.h"

#define FLAG_RATE_HAS_16_BITS 0x01u
#define FLAG_CONTACT_DETECTED 0x02u
#define FLAG_CONTACT_SUPPORTED 0x04u
#define FLAG_HAS_INTERVALS 0x10u

#define LONGEST_INTERVAL_MS 63999u /* the most that 16 bits hold */
#define STALE_AFTER_PACKS 5

static void drop_oldest(heart_rate_t *state) {
    state->interval_count--;
    for (size_t at = 0; at < state->interval_count; at++) {
        state->intervals[at] = state->intervals[at + 1];
    }
}

static void note_beat(heart_rate_t *state, const edgeecg_beat_t *beat) {
    if (beat->label == EDGEECG_LABEL_Q || !beat->rr_ms || beat->rr_ms > LONGEST_INTERVAL_MS) {
        return;
    }
    if (state->interval_count == HEART_RATE_MAX_INTERVALS) {
        drop_oldest(state);
    }
    state->intervals[state->interval_count++] = (uint16_t)((beat->rr_ms * 1024u + 500) / 1000);
    state->packs_without_beat = 0;
#if !EDGEECG_HAS(EDGEECG_STAGE_EPISODES) /* there are no heart-rate events */
    state->bpm = (uint16_t)((60000u + beat->rr_ms / 2u) / beat->rr_ms);
#endif
}

void heart_rate_note(heart_rate_t *state, const edgeecg_event_t *event) {
    if (event->kind == EDGEECG_EVENT_BEAT) {
        note_beat(state, &event->as.beat);
    } else if (event->kind == EDGEECG_EVENT_HEART_RATE) {
        state->bpm = event->as.heart_rate_bpm;
    } else if (event->kind == EDGEECG_EVENT_QUALITY) {
        state->has_contact =
            event->as.quality == EDGEECG_QUALITY_GOOD || event->as.quality == EDGEECG_QUALITY_NOISY;
    }
}

static size_t put_u16(uint8_t *bytes, uint16_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
    return 2;
}

size_t heart_rate_pack(heart_rate_t *state, uint8_t packet[HEART_RATE_MAX_BYTES]) {
    if (!state->has_contact || state->packs_without_beat == STALE_AFTER_PACKS) {
        state->bpm = 0;
    } else {
        state->packs_without_beat++;
    }
    unsigned flags = FLAG_CONTACT_SUPPORTED | (state->has_contact ? FLAG_CONTACT_DETECTED : 0) |
                     (state->interval_count ? FLAG_HAS_INTERVALS : 0);
    size_t length = 1;
    if (state->bpm > UINT8_MAX) {
        flags |= FLAG_RATE_HAS_16_BITS;
        length += put_u16(packet + length, state->bpm);
    } else {
        packet[length++] = (uint8_t)state->bpm;
    }
    packet[0] = (uint8_t)flags;

    if (length + 2u * state->interval_count > HEART_RATE_MAX_BYTES) {
        drop_oldest(state);
    }
    for (size_t at = 0; at < state->interval_count; at++) {
        length += put_u16(packet + length, state->intervals[at]);
    }
    state->interval_count = 0;
    return length;
}
