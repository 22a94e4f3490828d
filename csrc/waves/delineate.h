/* Wave limits: a network reads the slopes around an R peak, and its answers are put in order. */
#ifndef EDGEECG_DELINEATE_H
#define EDGEECG_DELINEATE_H

#include <stdbool.h>

#include "../detect/qrs.h"
#include "../signal/history.h"

/* A window is SLOPES differences between the sums of STEP_MS each, from START_MS after R. */
#define EDGEECG_DELINEATE_QRS_START_MS (-150)
#define EDGEECG_DELINEATE_QRS_STEP_MS 5
#define EDGEECG_DELINEATE_QRS_SLOPES 64
#define EDGEECG_DELINEATE_P_START_MS (-430)
#define EDGEECG_DELINEATE_P_STEP_MS 10
#define EDGEECG_DELINEATE_P_SLOPES 40
#define EDGEECG_DELINEATE_T_START_MS 30
#define EDGEECG_DELINEATE_T_STEP_MS 20
#define EDGEECG_DELINEATE_T_SLOPES 32

/* The slopes, from FIRST to just before STOP, where the wave usually lies. They set its scale. */
#define EDGEECG_DELINEATE_P_FIRST 17
#define EDGEECG_DELINEATE_P_STOP 35
#define EDGEECG_DELINEATE_T_FIRST 4
#define EDGEECG_DELINEATE_T_STOP 22

/* A window's scale is at least the height of the QRS complex over this. */
#define EDGEECG_DELINEATE_QRS_DIVISOR 16
#define EDGEECG_DELINEATE_P_DIVISOR 150
#define EDGEECG_DELINEATE_T_DIVISOR 50

/* A beat's own stretch: this far after the previous R peak, and this far before the next. */
#define EDGEECG_DELINEATE_AFTER_PREVIOUS_MS 140
#define EDGEECG_DELINEATE_BEFORE_NEXT_MS 70

/* The P and T slopes and the facts each come with their running mean over this many beats. */
#define EDGEECG_DELINEATE_MEMORY_BEATS 5
/* Beats for which the network is not asked are alike. One in so many stands for them, and moves the
 * means halfway, as they would together. */
#define EDGEECG_DELINEATE_UNASKED_BEATS 3
#define EDGEECG_DELINEATE_FACTS 9
#define EDGEECG_DELINEATE_TYPICAL_RR_MS 800

#define EDGEECG_DELINEATE_MEANS                                                                    \
    (EDGEECG_DELINEATE_P_SLOPES + EDGEECG_DELINEATE_T_SLOPES + EDGEECG_DELINEATE_FACTS)

/* The network's outputs are shares of 256: each limit's distance from R as a share of its reach,
 * then how sure it is of a P wave and of a T wave. */
#define EDGEECG_DELINEATE_OUTPUTS 10
#define EDGEECG_DELINEATE_P_REACH_MS 480
#define EDGEECG_DELINEATE_QRS_REACH_MS 200
#define EDGEECG_DELINEATE_T_REACH_MS 690
#define EDGEECG_DELINEATE_P_PRESENT 216
#define EDGEECG_DELINEATE_P_ABSENT 60         /* between the two, its absence is in doubt */
#define EDGEECG_DELINEATE_FIRST_P_PRESENT 160 /* a first beat cannot show that its P repeats */
#define EDGEECG_DELINEATE_T_PRESENT 64

/* The least time between two limits: one sample at the lowest rate. */
#define EDGEECG_DELINEATE_SPACING_MS 10

/* The network's answer, before it is fitted between the beat's neighbours. */
typedef struct {
    int32_t ms_q8[EDGEECG_WAVE_COUNT]; /* from the beat's tick */
    bool has_p, has_t;
    bool doubtful; /* that it has no P wave */
} edgeecg_limits_t;

typedef struct {
    uint32_t tick;                                 /* of the last beat */
    uint16_t rr_ticks;                             /* before it */
    int16_t end_ms;                                /* its last limit */
    uint8_t beats;                                 /* in the means; 0 before the first */
    uint8_t unasked;                               /* beats since the last that was added */
    int16_t means_q4[EDGEECG_DELINEATE_MEANS + 1]; /* they are blended in pairs */
} edgeecg_delineator_t;

#define EDGEECG_DELINEATE_INPUT_BYTES (EDGEECG_DELINEATE_QRS_SLOPES + 2 * EDGEECG_DELINEATE_MEANS)
#define EDGEECG_DELINEATE_LAYOUT                                                                   \
    {4, EDGEECG_DELINEATE_OUTPUTS, EDGEECG_DELINEATE_INPUT_BYTES, EDGEECG_DELINEATE_INPUT_BYTES}

/* Adds a beat to the running means. With `limits`, the network is asked for those. */
void edgeecg_delineate_measure(edgeecg_delineator_t *delineator, const edgeecg_config_t *config,
                               const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                               edgeecg_limits_t *limits);

/* Then sets each wave's time from the R peak (qrs->tick plus qrs->eighths), or EDGEECG_ABSENT. */
void edgeecg_delineate_place(edgeecg_delineator_t *delineator, const edgeecg_history_t *history,
                             const edgeecg_qrs_t *qrs, const edgeecg_limits_t *limits,
                             int16_t waves_ms[EDGEECG_WAVE_COUNT]);

#endif
