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
#include "error.h"
#include "event.h"
#include "state.h"

#define EDGEECG_API_VERSION 1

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

/* Completes the last beats, ends every episode, and stores the recorder's open page. Pushing may go
 * on afterwards, which suits a gap of unknown length. */
edgeecg_error_t edgeecg_flush(edgeecg_t *ecg);

/* Copies all that the core has learnt into EDGEECG_SAVED_BYTES at `saved`, with a checksum. */
edgeecg_error_t edgeecg_save(const edgeecg_t *ecg, void *saved, size_t bytes);

/* In place of edgeecg_init(): goes on from a saved state, with the very events of an unbroken run.
 * Push the time that has passed since as a gap. A state that is damaged, or was saved by another
 * build or with other settings, gives EDGEECG_ERROR_STATE, and `ecg` has then started afresh. */
edgeecg_error_t edgeecg_restore(edgeecg_t *ecg, const edgeecg_config_t *config, const void *saved,
                                size_t bytes);

#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
/* The verdict on the last minute, as a VERDICT event would give it now. A gap of a few seconds
 * starts afresh. It runs a network, and gives EDGEECG_ERROR_MODEL when there is none. */
edgeecg_error_t edgeecg_verdict(edgeecg_t *ecg, edgeecg_verdict_t *verdict);
#endif

#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)
/* The figures of a span, up to the last sample that was pushed. */
edgeecg_error_t edgeecg_totals(edgeecg_t *ecg, edgeecg_totals_span_t span,
                               edgeecg_totals_t *totals);
#endif

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
/* These give EDGEECG_ERROR_RECORDER without config->recorder. The first two mark the next sample
 * that is pushed: with a press of the button of that number, or with the time in UTC. Do not call
 * them from on_event. */
edgeecg_error_t edgeecg_record_button(edgeecg_t *ecg, uint8_t button);
edgeecg_error_t edgeecg_record_time(edgeecg_t *ecg, uint64_t unix_ms);
edgeecg_error_t edgeecg_recorder_status(const edgeecg_t *ecg, edgeecg_recorder_status_t *status);
#endif

#ifdef __cplusplus
}
#endif

#endif
