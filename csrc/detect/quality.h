/* Signal quality: whether the detections look like a heart's.
 *
 * Peaks of noise stand little above its troughs and never repeat. Beats stand far above them, or
 * at least repeat. Each detection adds such evidence, in decibels, to a running mean. */
#ifndef EDGEECG_QUALITY_H
#define EDGEECG_QUALITY_H

#include "../signal/rails.h"
#include "detect.h"

#define EDGEECG_EVIDENCE_LIMIT_DB 36
#define EDGEECG_STEADY_BONUS_DB 10
#define EDGEECG_ALIKE 120             /* a beat this like the usual one earns that bonus too */
#define EDGEECG_NEUTRAL_CERTAINTY 230 /* each step from it is worth a quarter of a decibel */
/* Electrode motion can repeat too. Until the signal has been good since the lead was last off, each
 * beat counts this much less. */
#define EDGEECG_UNPROVEN_DB 6
#define EDGEECG_USABLE_DB 20
#define EDGEECG_NOTHING_DB 13 /* below this, the detections are plain noise */
#define EDGEECG_GOOD_DB 24    /* of prominence alone */
#define EDGEECG_HYSTERESIS_DB 4

#define EDGEECG_FLAT_FRAMES 19 /* 1.5 s of constant input is a flat line, and no pause */
/* This long without a beat is no pause when the input swayed or began to hum, or when the
 * background has come near the beats' level or risen. The lead may then be off. */
#define EDGEECG_DROWNED_MS 2200
#define EDGEECG_DROWNED_DB 18
#define EDGEECG_RISEN_DB 9
#define EDGEECG_QUIET_DB 24       /* a background below it is no sign of a loose lead */
#define EDGEECG_LEAST_NOISE_DB 30 /* as about 30 microvolts give */
#define EDGEECG_USUAL_AT_MS 400   /* after a beat, the usual hum and background are taken */
#define EDGEECG_HUM_AFTER_MS 1200
#define EDGEECG_HUM_RISE_Q8 384     /* of an octave */
#define EDGEECG_LEAST_HUM_Q8 2213   /* as mains of 40 microvolts gives */
#define EDGEECG_BEAT_VOUCHES_MS 400 /* a beat speaks for the signal this far either side */
/* A detection this soon after clipping is the signal coming back. */
#define EDGEECG_CLIPPING_RINGS_MS 100
#define EDGEECG_CLIPPING_RECALLED_MS 4000
#define EDGEECG_CLIPPING_SETTLES_MS 400 /* after brief clipping, the state before it returns */

typedef struct {
    int32_t evidence; /* 0 when there is none */
    int32_t clarity;  /* the running mean of the prominence */
    uint8_t state;    /* edgeecg_quality_state_t */
    bool vouched;     /* by a grave rhythm, in the last feedback; it is then not unusable */
    uint8_t resumes;  /* 1 + the usable state that a brief loss has interrupted, or else 0 */
    uint32_t since;   /* the tick at which `state` began, when it has just changed */
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    bool clipped; /* recently, for long enough to hide a beat */
    bool proven;
    bool swayed;                     /* since the last beat */
    bool lead_off;                   /* perhaps, in the last frame */
    uint8_t loud_frames;             /* of hum: a bit a frame, the newest lowest */
    uint32_t clip_ended, sway_ended; /* ticks */
    int32_t usual_hum, usual_background;
    int32_t least_background; /* since they were last taken */
#endif
} edgeecg_quality_t;

static inline bool edgeecg_quality_flat(uint32_t still_frames) {
    return edgeecg_all_frames(still_frames, EDGEECG_FLAT_FRAMES);
}

/* For what the stream knows better: a gap, and the signal after one or at the start. */
static inline void edgeecg_quality_set(edgeecg_quality_t *quality, edgeecg_quality_state_t state) {
    quality->state = (uint8_t)state;
}

/* Samples are about to be lost. */
static inline void edgeecg_quality_interrupt(edgeecg_quality_t *quality) {
    if (EDGEECG_HAS_ANY_STAGE && quality->state < EDGEECG_QUALITY_UNUSABLE) {
        quality->resumes = (uint8_t)(quality->state + 1);
    }
}

/* The state to go on with after that, if the loss was `brief`. */
static inline edgeecg_quality_state_t edgeecg_quality_resume(edgeecg_quality_t *quality,
                                                             bool brief) {
    if (!EDGEECG_HAS_ANY_STAGE) {
        return EDGEECG_QUALITY_UNUSABLE;
    }
    const uint32_t resumes = quality->resumes;
    quality->resumes = 0;
    return brief && resumes ? (edgeecg_quality_state_t)(resumes - 1) : EDGEECG_QUALITY_UNUSABLE;
}

/* Each returns whether the state changed. */
static inline bool edgeecg_quality_take_feedback(edgeecg_quality_t *quality,
                                                 const edgeecg_feedback_t *feedback) {
    quality->vouched = feedback->grave;
    if (!feedback->grave || quality->state != EDGEECG_QUALITY_UNUSABLE) {
        return false;
    }
    quality->state = EDGEECG_QUALITY_NOISY;
    return true;
}

bool edgeecg_quality_add_beat(edgeecg_quality_t *quality, const edgeecg_detection_t *beat,
                              bool confirmed);
bool edgeecg_quality_add_frame(edgeecg_quality_t *quality, const edgeecg_detector_t *detector,
                               const edgeecg_conditioner_t *conditioner, uint32_t now,
                               bool confirmed);
bool edgeecg_quality_add_rails(edgeecg_quality_t *quality, const edgeecg_rails_t *rails,
                               uint32_t now);

#endif
