/* The intervals around a beat, for a network that reads them as its second input. */
#ifndef EDGEECG_OWN_RR_H
#define EDGEECG_OWN_RR_H

#include "../config.h"

#define EDGEECG_OWN_MEAN_INTERVALS 32  /* the last of them is the one before the beat */
#define EDGEECG_OWN_FIRST_MEAN_MS 1000 /* while no interval is known */

#if EDGEECG_OWN_SAMPLES

typedef struct {
    uint16_t before_ms, after_ms, mean_ms;
} edgeecg_rr_t;

typedef struct {
    uint16_t intervals_ms[EDGEECG_OWN_MEAN_INTERVALS];
    uint8_t next, count;
} edgeecg_rr_history_t;

/* Takes each usable beat in turn. An interval of 0 is not known, and the mean stands in for it. */
void edgeecg_rr_measure(edgeecg_rr_history_t *history, uint16_t before_ms, uint16_t after_ms,
                        edgeecg_rr_t *rr);

/* Writes network->rr_count values. */
void edgeecg_rr_input(const edgeecg_config_t *config, const edgeecg_own_network_t *network,
                      const edgeecg_rr_t *rr, int8_t *input);

#endif

#endif
