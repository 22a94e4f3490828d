/* What the host asks for. Each request may come twice, when its answer was lost. */
#ifndef REQUESTS_H
#define REQUESTS_H

#include <stdint.h>

/* Sends the image's description: its board, and the hashes of its build and models. */
void requests_announce(uint16_t tag);

/* Reads the received bytes up to the end of a frame, and answers it. */
void requests_serve(void);

#endif
