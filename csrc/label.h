/* The one place where a beat gets its label. Stages only give evidence. */
#ifndef EDGEECG_LABEL_H
#define EDGEECG_LABEL_H

#include <stdbool.h>

#include "event.h"

/* Of 255. Dense S beats can pass for AF, so one that is this sure stays S there. */
#define EDGEECG_SURE_S 180

/* What a network, or a beat's precedent, says of it. */
typedef struct {
    uint8_t label;      /* edgeecg_label_t */
    uint8_t confidence; /* of 255 */
} edgeecg_class_t;

/* All zero for a usable beat of which nothing more is known. */
typedef struct {
    edgeecg_class_t answer;
    bool unusable;
    bool answer_is_own; /* of a user's own network, which is left to its opinion of one beat */
    bool clipped;       /* the amplifier was, near the beat */
    bool in_af;
    bool in_ventricular_rhythm; /* and the beat is part of it */
    uint8_t rhythm_confidence;  /* in that */
} edgeecg_label_evidence_t;

static inline void edgeecg_decide_label(const edgeecg_label_evidence_t *evidence,
                                        edgeecg_beat_t *beat) {
    const uint8_t answer = evidence->answer.label;
    const bool may_overrule = !evidence->answer_is_own;
    uint8_t label = answer, confidence = evidence->answer.confidence;
    if (evidence->unusable) {
        label = EDGEECG_LABEL_Q;
    } else if (evidence->in_ventricular_rhythm) {
        label = EDGEECG_LABEL_V;
        confidence = evidence->rhythm_confidence;
    } else if (may_overrule && evidence->clipped && answer != EDGEECG_LABEL_N) {
        label = EDGEECG_LABEL_Q; /* the shape may be the amplifier's */
    } else if (may_overrule && evidence->in_af && answer == EDGEECG_LABEL_S &&
               confidence < EDGEECG_SURE_S) {
        label = EDGEECG_LABEL_N; /* an early beat is an ordinary one there */
    }
    beat->label = label;
    beat->confidence = confidence;
}

#endif
