/* Unpacks the pages of a recorder's log. Any bytes are safe to give, in a page of a valid size. */
#ifndef EDGEECG_HOST_LOG_H
#define EDGEECG_HOST_LOG_H

#include "edgeecg.h"

/* Writes the page's samples from number `first` on, counted from its start, to the `count` places
 * of `counts`. It leaves alone what lies in gaps. Returns 0 when the page makes no sense. */
int host_unpack_signal(const uint8_t *page, uint32_t page_bytes, uint32_t first, double *counts,
                       uint32_t count);

/* Stores at most `capacity` edgeecg_event_t, and returns how many there are, or -1 when the page
 * makes no sense. `number` gets that of the first, if the page states it. */
int host_unpack_findings(const uint8_t *page, uint32_t page_bytes, void *events, int capacity,
                         uint32_t *number);

#endif
