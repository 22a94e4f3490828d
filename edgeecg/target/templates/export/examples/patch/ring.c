#include "ring.h"

/* A second or more, and a power of two. Erasing a sector can take 400 ms. */
#if EDGEECG_SETUP_RATE_MILLIHZ <= 256000
#define ENTRIES 256u
#elif EDGEECG_SETUP_RATE_MILLIHZ <= 512000
#define ENTRIES 512u
#else
#define ENTRIES 2048u
#endif
#define BLOCK 16u

static volatile int32_t ring[ENTRIES];
static volatile uint32_t head; /* only the interrupt writes it; wraps */
static uint32_t tail;

/* A full ring loses its oldest sample. */
void ring_put(int32_t counts) {
    ring[head % ENTRIES] = counts;
    head++;
}

uint32_t ring_push_into(edgeecg_t *ecg) {
    const uint32_t first = tail;
    while (head - tail >= BLOCK) {
        int32_t block[BLOCK];
        for (uint32_t at = 0; at < BLOCK; at++) {
            block[at] = ring[(tail + at) % ENTRIES];
        }
        const bool is_overwritten = head - tail > ENTRIES;
        edgeecg_push(ecg, block, BLOCK, is_overwritten ? EDGEECG_GAP : 0);
        tail += BLOCK;
    }
    return tail - first;
}
