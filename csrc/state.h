/* The state that the caller owns. Its fields are private; only its size is public. */
#ifndef EDGEECG_STATE_H
#define EDGEECG_STATE_H

#include "classify/classify.h"
#include "classify/repeat.h"
#include "detect/quality.h"
#include "error.h"
#include "feedback.h"
#include "identity/identify.h"
#include "own/own.h"
#include "rhythm/finding.h"
#include "rhythm/recent.h"
#include "signal/clock.h"
#include "signal/filler.h"
#include "signal/rails.h"

/* The headers of the stages that are compiled in. */
#include "stage_table.h"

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
#define EDGEECG_HOLDS_BEATS (EDGEECG_HAS(EDGEECG_PART_QUEUE) || EDGEECG_OWN_SAMPLES)

typedef struct {
    uint32_t first, count;
    edgeecg_pending_t pending[EDGEECG_PENDING_BEATS];
} edgeecg_beat_queue_t;

/* What tells lost packets from a lead that is off. */
typedef struct {
    uint32_t last_beat; /* the sample of the last usable one that was completed; wraps */
    uint32_t gap;       /* samples since the last stretch; stops at EDGEECG_OLDEST_AGE */
    bool brief;         /* so far, and no flush came with it */
} edgeecg_interruption_t;

/* The rhythm stages, and what the stream keeps for them. A long gap starts it all afresh. */
typedef struct {
    uint8_t frames;  /* of the present second */
    uint8_t seconds; /* since the last verdict */
    edgeecg_feedback_t feedback;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    edgeecg_ventricular_t ventricular;
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    edgeecg_af_t af;
#endif
#if EDGEECG_HAS(EDGEECG_PART_RECENT)
    edgeecg_recent_t recent;
#endif
} edgeecg_rhythms_t;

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
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    edgeecg_rails_t rails;
    edgeecg_filler_t filler;
#endif
} edgeecg_stretch_t;

typedef struct {
    const edgeecg_config_t *given;
    edgeecg_config_t config;
} edgeecg_relay_t;

/* Samples that are pushed one by one wait, to be taken as a block. None of them fills a frame. */
#define EDGEECG_INBOX_SAMPLES 16

/* Small, busy fields come first: ARMv6-M reaches only those in one instruction. */
typedef struct edgeecg_state {
    const edgeecg_config_t *config;
    bool running;          /* inside a stretch */
    bool linked;           /* the next beat's interval may be measured from the last */
    uint8_t waiting, room; /* samples in the inbox, and the most that may be */
#if EDGEECG_HAS_ANY_STAGE
    uint32_t stages; /* that run, with their parts */
#endif
    int64_t samples; /* taken so far; during a flush, with its padding */
    edgeecg_quality_t quality;
    int32_t last_eighths; /* of the last beat */
    edgeecg_gain_t gain;
    edgeecg_stretch_t stretch;
    edgeecg_detector_t detector;
    edgeecg_history_t history;
    int32_t inbox[EDGEECG_INBOX_SAMPLES];
#if EDGEECG_HOLDS_BEATS
    edgeecg_beat_queue_t queue;
#endif
#if EDGEECG_HAS(EDGEECG_PART_QUEUE)
    edgeecg_interruption_t interruption;
#endif
#if EDGEECG_HAS(EDGEECG_PART_SHAPES)
    edgeecg_classifier_t classifier;
#endif
#if EDGEECG_REPEATS
    edgeecg_precedent_t precedents[EDGEECG_TEMPLATES];
#endif
#define EDGEECG_STATE(type, name) type name;
#include "stage_table.h"
#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)
    edgeecg_rhythms_t rhythms;
#endif
#if EDGEECG_OWN_SAMPLES
    edgeecg_own_t own;
#endif
#if EDGEECG_HAS(EDGEECG_PART_RELAY)
    uint32_t minute_frames;
    edgeecg_relay_t relay; /* last, since it is not saved */
#endif
} edgeecg_t;

/* What edgeecg_save() writes: all from `running` on that is plain data, and a checksum. */
#if EDGEECG_HAS(EDGEECG_PART_RELAY)
#define EDGEECG_SAVED_BYTES (offsetof(edgeecg_t, relay) - offsetof(edgeecg_t, running) + 4)
#else
#define EDGEECG_SAVED_BYTES (sizeof(edgeecg_t) - offsetof(edgeecg_t, running) + 4)
#endif

/* Whether a shared part runs, or a stage without a network. Any other runs when it has one. */
#if EDGEECG_HAS_ANY_STAGE
#define EDGEECG_RUNS(ecg, part) (EDGEECG_HAS(part) && !(~(ecg)->stages & (part)))
#else
#define EDGEECG_RUNS(ecg, part) false
#endif

#endif
