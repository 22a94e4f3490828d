/* edgeecg: streaming ECG analysis in integers. Not a medical device.
 *
 * This is the only header a program includes. The core is freestanding C99: it uses no heap,
 * no floating point and no globals. The caller owns one edgeecg_t for each lead.
 *
 * Calls on one edgeecg_t must not overlap. A push that completes a beat runs the networks, so
 * collect samples in the interrupt and push them from the main loop.
 */
#ifndef EDGEECG_H
#define EDGEECG_H

#ifdef __cplusplus
extern "C" {
#endif

#include "config.h"
#include "event.h"
#include "state.h"

#define EDGEECG_API_VERSION 1

typedef enum {
    EDGEECG_OK = 0,
    EDGEECG_ERROR_ARGUMENT = -1, /* a required pointer is NULL */
    EDGEECG_ERROR_RATE = -2,     /* rate_millihz is out of range */
    EDGEECG_ERROR_GAIN = -3,     /* nanovolts_per_count is out of range */
    EDGEECG_ERROR_MODEL = -4,    /* a model does not fit its stage, or that is left out */
    EDGEECG_ERROR_ARENA = -5     /* the arena is too small or not 4-byte aligned */
} edgeecg_error_t;

/* Flag of edgeecg_push(): the block's samples are missing (lead-off, lost packets). */
#define EDGEECG_GAP 1
/* Flag of edgeecg_push(), for front ends that detect pacing: the block's samples hold a pacemaker's
 * spike. They are bridged as missing ones are, so flag no more than the spike and its ringing. */
#define EDGEECG_PACED 2
/* A gap of at most this length is bridged with the last sample, and interrupts nothing. */
#define EDGEECG_BRIDGED_GAP_MS 30

/* Starts a recording at sample 0. `config` must stay valid and unchanged while `ecg` is used. */
edgeecg_error_t edgeecg_init(edgeecg_t *ecg, const edgeecg_config_t *config);

/* Analyses the next `count` samples, calling config->on_event for what they reveal. How a
 * recording is split into blocks never changes the events.
 *
 * With EDGEECG_GAP in `flags`, `samples` is not read and may be NULL: the beats so far are
 * completed, `count` samples of time pass, and no interval is measured across them. Episodes last
 * across a gap of a few seconds. */
edgeecg_error_t edgeecg_push(edgeecg_t *ecg, const int32_t *samples, size_t count, unsigned flags);

/* Completes the last beats, and ends every episode. Pushing may go on afterwards, which suits a gap
 * of unknown length. */
edgeecg_error_t edgeecg_flush(edgeecg_t *ecg);

#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
/* The verdict on the last minute, as a VERDICT event would give it now. A gap of a few seconds
 * starts afresh. It runs a network, and gives EDGEECG_ERROR_MODEL when there is none. */
edgeecg_error_t edgeecg_verdict(edgeecg_t *ecg, edgeecg_verdict_t *verdict);
#endif

#ifdef __cplusplus
}
#endif

#endif
