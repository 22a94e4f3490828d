/* Spares the networks a beat that repeats its template: it takes the label, or the wave limits,
 * that they last gave the beats of that template.
 *
 * Each of the two answers has a credit, the number of beats that may take it, which doubles with
 * each measurement that confirms it. A label has none until then. Limits that disagree are mostly
 * noise, which more measurements would not mend, so they keep a small credit. The templates learn
 * from every beat, so one that is measured gets the same label as with `every_beat`. */
#ifndef EDGEECG_CLASSIFY_REPEAT_H
#define EDGEECG_CLASSIFY_REPEAT_H

#include "../label.h"
#include "../waves/delineate.h"
#include "input.h"

/* Whether there are templates, and a network to spare. */
#define EDGEECG_REPEATS                                                                            \
    (EDGEECG_HAS(EDGEECG_STAGE_CLASSES) || EDGEECG_HAS(EDGEECG_STAGE_WAVES | EDGEECG_PART_SHAPES))

#define EDGEECG_REPEAT_LEAST_CREDIT 8 /* of limits */
#define EDGEECG_REPEAT_FIRST_CREDIT 16
#define EDGEECG_REPEAT_MOST_CREDIT 32
/* What a beat takes from the credit when it was measured for being odd. Several in a row may be the
 * start of something new. */
#define EDGEECG_REPEAT_ODD_COST 10
#define EDGEECG_REPEAT_DISTANCE_Q8 64 /* from the template */

/* A P or T wave is ordinary while it is less than twice as unlike the template's as is usual, plus
 * this much of 256. */
#define EDGEECG_REPEAT_P_SLACK_Q8 48
#define EDGEECG_REPEAT_T_SLACK_Q8 32
#define EDGEECG_REPEAT_UNLIKE_BEATS_LOG2 3 /* over which that is averaged */

/* Only a sure N or V is repeated. In 256 log2, as intervals are: an N may be 6% early, and 8% short
 * of the next interval. No beat may come 12% sooner than the one that was labelled, nor a V as much
 * later. */
#define EDGEECG_REPEAT_SURE 220  /* of 255 */
#define EDGEECG_REPEAT_SETBACK 4 /* further agreeing answers that are needed after an unfit one */
#define EDGEECG_REPEAT_EARLY 24
#define EDGEECG_REPEAT_BEFORE_PAUSE 32
#define EDGEECG_REPEAT_COUPLING 48

/* QT follows the heart rate, so limits are found again when that has moved by 4%. Until then the
 * T wave's limits move by 2^-10 for each step, which is near to Fridericia's cube root. */
#define EDGEECG_REPEAT_RATE 16
#define EDGEECG_REPEAT_QT_LOG2 10
/* A beat that is 12% early has a P wave of its own. So has one whose P is little like the
 * template's. */
#define EDGEECG_REPEAT_OWN_P 48
#define EDGEECG_REPEAT_P_LIKENESS_Q8 128
/* Where P waves are usually more unlike the template's than this, they are faint or under noise,
 * and one beat's likeness says nothing. */
#define EDGEECG_REPEAT_P_CLEAR_Q8 64
#define EDGEECG_REPEAT_P_CHANGE_Q8 24 /* of that mean, at which a missing P is sought again */

/* Beats in a template before its limits are kept. The usual one is there from the start of the
 * signal, when the wave network has yet to form its running means. */
#define EDGEECG_REPEAT_LIMITS_BEATS 4
#define EDGEECG_REPEAT_OTHER_LIMITS_BEATS 2
#define EDGEECG_REPEAT_AGREE_MS 24 /* a limit that moves this far is not confirmed */

typedef struct {
    uint8_t left, granted;
} edgeecg_credit_t;

/* What the networks last said of a template's beats. */
typedef struct {
    edgeecg_credit_t label_credit, limits_credit;
    int16_t p_unlike_q8, t_unlike_q8; /* running means, of its beats against the template */
    /* Of the beat that was labelled. */
    uint8_t label, confidence;
    int8_t streak; /* of fit answers that agree, up to the 2 that confirm */
    int16_t before;
    /* Of the beat whose limits were found. `steady` is the wearer's interval, and 0 before any. */
    int16_t steady, centre_q4, p_unlike_then_q8;
    edgeecg_limits_t limits;
} edgeecg_precedent_t;

/* How one beat stands to its template's precedent. */
typedef struct {
    bool takes_label, takes_limits;
    bool may_set_label, may_set_limits;
    bool usual, punctual, same_rate;
    int16_t before, steady, centre_q4;
    edgeecg_precedent_t *precedent;
} edgeecg_repeat_t;

/* For a beat that is not judged: it is measured, and leaves no precedent. */
static inline void edgeecg_repeat_nothing(edgeecg_repeat_t *repeat) {
    repeat->takes_label = repeat->takes_limits = false;
    repeat->may_set_label = repeat->may_set_limits = false;
}

/* For a beat that matches a template, before that learns from it. Call the function above first.
 * While AF is in doubt, no usual beat is taken to lack a P wave unseen. */
void edgeecg_repeat_judge(edgeecg_precedent_t precedents[EDGEECG_TEMPLATES],
                          const edgeecg_classifier_t *classifier, const edgeecg_measures_t *beat,
                          bool af_in_doubt, edgeecg_repeat_t *repeat);

/* Answers for a beat that takes its label. Otherwise the precedent learns the network's answer. */
void edgeecg_repeat_label(const edgeecg_repeat_t *repeat, edgeecg_class_t *beat);

/* The same for the limits. */
void edgeecg_repeat_limits(const edgeecg_repeat_t *repeat, edgeecg_limits_t *limits);

#endif
