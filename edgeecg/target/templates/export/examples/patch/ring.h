/* Holds the samples that come while the main loop runs a network or waits for the flash. */
#ifndef PATCH_RING_H
#define PATCH_RING_H

#include "edgeecg_setup.h"

/* For the interrupt. */
void ring_put(int32_t counts);

/* For the main loop: pushes the blocks that wait, and returns how many samples that was. Those that
 * a full ring has lost become a gap, so time stays right. */
uint32_t ring_push_into(edgeecg_t *ecg);

#endif
