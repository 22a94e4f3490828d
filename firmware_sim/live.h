/* A session on the board's ADC. */
#ifndef LIVE_H
#define LIVE_H

#include <stdbool.h>
#include <stdint.h>

/* With `send_signal`, the samples go out as well as the events. */
void live_start(uint16_t tag, bool send_signal);

bool live_has_work(void);

/* Analyses one block from the ring, and sends the status once a second. */
void live_work(void);

#endif
