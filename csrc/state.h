/* The state that the caller owns. Its fields are private; only its size is public. */
#ifndef EDGEECG_STATE_H
#define EDGEECG_STATE_H

#include "classify/classify.h"
#include "classify/repeat.h"
#include "detect/quality.h"
#include "identity/identify.h"
#include "own/own.h"
#include "rhythm/af.h"
#include "rhythm/rhythm.h"
#include "rhythm/ventricular.h"
#include "signal/clock.h"
#include "signal/rails.h"
#include "waves/delineate.h"

/* No R peak is reported this close to the start or the end of a stretch of signal. */
#define EDGEECG_EDGE_MS 25
/* The frames after the end of a stretch in which its last complex can still show as a peak. */
#define EDGEECG_RING_OUT_FRAMES 4

/* In samples; older than anything that is still to be reported. */
#define EDGEECG_OLDEST_AGE 65536

/* Enough for the beats of the learning time at the highest rate. */
#define EDGEECG_PENDING_BEATS 12

/* A beat that has been found, and waits for the signal after it. */
typedef struct {
    edgeecg_qrs_t qrs;
    uint16_t rr_ms;
} edgeecg_pending_t;

/* Whether any stage makes beats wait. */
#define EDGEECG_HOLDS_BEATS (EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL || EDGEECG_OWN_SAMPLES)

/* The stages that work beat by beat. */
typedef struct {
    uint32_t first, count;
    edgeecg_pending_t pending[EDGEECG_PENDING_BEATS];
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
    edgeecg_delineator_t delineator;
    edgeecg_classifier_t classifier;
    edgeecg_precedent_t precedents[EDGEECG_TEMPLATES];
    edgeecg_rhythm_t rhythm;
#endif
} edgeecg_completion_t;

/* The stages that follow rhythms. A long gap starts them afresh. */
typedef struct {
    uint8_t frames;   /* of the present second */
    uint8_t seconds;  /* since the last verdict */
    int32_t drift_uv; /* of the input from its mean, times 4 */
    int64_t ended;    /* the sample at which the last stretch did */
    edgeecg_ventricular_t ventricular;
    edgeecg_af_t af;
    edgeecg_recent_t recent;
} edgeecg_watch_t;

/* What starts from zero in each stretch of signal between gaps. Its positions are ages: so many
 * samples before the state's `samples`. That keeps them to 32 bits. */
typedef struct {
    int32_t start_age;   /* of the first sample; stops at EDGEECG_OLDEST_AGE */
    int32_t settled_age; /* of the last change of quality; stops likewise */
    int32_t invented;    /* samples since the last real one */
    uint32_t padding;    /* frames since the stretch ended */
    edgeecg_resampler_t resampler;
    edgeecg_conditioner_t conditioner;
    edgeecg_energy_t energy;
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
    edgeecg_rails_t rails;
#endif
} edgeecg_stretch_t;

/* Samples that are pushed one by one wait, to be taken as a block. None of them fills a frame. */
#define EDGEECG_INBOX_SAMPLES 16

/* Small, busy fields come first: ARMv6-M reaches only those in one instruction. */
typedef struct edgeecg_state {
    const edgeecg_config_t *config;
    bool running;          /* inside a stretch */
    bool linked;           /* the next beat's interval may be measured from the last */
    uint8_t waiting, room; /* samples in the inbox, and the most that may be */
    int64_t samples;       /* taken so far; during a flush, with its padding */
    edgeecg_quality_t quality;
    int32_t last_eighths; /* of the last beat */
    edgeecg_gain_t gain;
    edgeecg_stretch_t stretch;
    edgeecg_detector_t detector;
    edgeecg_history_t history;
    int32_t inbox[EDGEECG_INBOX_SAMPLES];
#if EDGEECG_HOLDS_BEATS
    edgeecg_completion_t completion;
#endif
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL
    edgeecg_watch_t watch;
#endif
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_IDENTITY
    edgeecg_identifier_t identifier;
#endif
#if EDGEECG_OWN_SAMPLES
    edgeecg_own_t own;
#endif
} edgeecg_t;

#endif
