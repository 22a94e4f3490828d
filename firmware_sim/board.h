/* What a board gives the firmware. In return its interrupts call sampler.h and serial.h. */
#ifndef BOARD_H
#define BOARD_H

#include "edgeecg_setup.h"

/* Ticks of a timer between two samples, to the nearest. */
#define BOARD_SAMPLE_TICKS(timer_hz)                                                               \
    ((uint32_t)(((timer_hz) * 1000ull + EDGEECG_SETUP_RATE_MILLIHZ / 2) /                          \
                EDGEECG_SETUP_RATE_MILLIHZ))

/* Sets up the clock, the pins, the ADC, and the UART at PROTOCOL_BAUD, 8N1. */
void board_init(void);

/* From start to stop, a timer interrupt calls sampler_put() or sampler_put_lead_off() every
 * BOARD_SAMPLE_TICKS. */
void board_start_sampling(void);
void board_stop_sampling(void);

/* Raises the UART's interrupt, which hands every received byte to serial_received(), and sends
 * what serial_next_to_send() gives until that runs dry. */
void board_wake_uart(void);

#endif
