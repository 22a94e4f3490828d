/* Keeps all findings, but the signal only in strips around episodes and button presses.
 *
 * An episode may be recognised over a minute after it began. So every page goes to a small ring of
 * the recent ones, from which those of a strip are copied to the log. The findings also go into
 * digests, which hold no signal. */
#ifndef EDGEECG_RECORDER_KEEP_EVENTS_H
#define EDGEECG_RECORDER_KEEP_EVENTS_H

#include "recorder.h"

/* The ring holds so much, even of a signal that does not pack at all. */
#define EDGEECG_RING_S 120
#define EDGEECG_RING_BYTES_PER_SAMPLE 4

#define EDGEECG_STRIP_MARGIN_S 15  /* before an episode's onset, and after it is recognised */
#define EDGEECG_BEFORE_BUTTON_S 60 /* a wearer presses late */

#endif
