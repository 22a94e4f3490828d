/* One run of the core from sample 0, whose events go out over the serial link.
 *
 * Frames that answer no request carry the tag of the request that started their session. */
#ifndef SESSION_H
#define SESSION_H

#include <stddef.h>

#include "protocol.h"

void session_start(protocol_mode_t mode, uint16_t tag, uint32_t rate_millihz,
                   uint32_t nanovolts_per_count);

/* With `samples` NULL, `count` samples are missing. */
void session_push(const int32_t *samples, size_t count);

/* For the identity stage: whoever comes next must be recognised afresh. */
void session_forget_wearer(void);

void session_stop(void);
void session_note_rejected_frame(void);
void session_send_status(uint16_t tag);

/* An answer and not an event, so asking changes neither the events' count nor their CRC. */
void session_send_verdict(uint16_t tag);

protocol_mode_t session_mode(void);
uint16_t session_tag(void);
uint32_t session_position(void);

#endif
