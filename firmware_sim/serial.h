/* Frames in and out, through a ring each way between the UART's interrupt and the main loop. */
#ifndef SERIAL_H
#define SERIAL_H

#include <stdbool.h>

#include "frame.h"

/* For the UART's interrupt alone. */
void serial_received(uint8_t byte);
void serial_note_overrun(void);
bool serial_next_to_send(uint8_t *byte);

/* For the main loop alone. */
bool serial_has_input(void);
frame_result_t serial_receive(frame_t *frame); /* reads on until a frame ends or input does */
void serial_send(protocol_message_t message, uint16_t tag, const void *payload, size_t length);
uint32_t serial_overruns(void); /* since reset */

#endif
