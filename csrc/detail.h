/* How a stage reports values of its own about a beat. */
#ifndef EDGEECG_DETAIL_H
#define EDGEECG_DETAIL_H

#include "stage.h"

/* `stage` is its EDGEECG_STAGE_ constant. */
static inline void edgeecg_report_details(const edgeecg_config_t *config, uint32_t stage,
                                          const edgeecg_event_t *beat, const int16_t *values,
                                          int32_t count) {
    for (int32_t first = 0; first < count; first += EDGEECG_DETAIL_VALUES) {
        edgeecg_event_t event;
        edgeecg_detail_t *detail = &event.as.detail;
        edgeecg_zero(&event, sizeof event);
        event.sample = beat->sample;
        event.kind = EDGEECG_EVENT_DETAIL;
        /* It needs only earlier stages, so its own bit is the highest. */
        for (uint32_t bits = stage >> EDGEECG_PART_BITS; bits > 1; bits >>= 1) {
            detail->stage++;
        }
        detail->count = (uint8_t)edgeecg_min(count - first, EDGEECG_DETAIL_VALUES);
        detail->first = (uint16_t)first;
        for (int32_t at = 0; at < EDGEECG_DETAIL_VALUES; at++) {
            detail->values[at] = at < detail->count ? values[first + at] : 0;
        }
        config->on_event(config->user, &event);
    }
}

#endif
