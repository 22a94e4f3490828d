/* The shape of a beat, and the wearer's running templates that it is compared with.
 *
 * Beats of like shape share a template. The dominant one is that whose beats are frequent, on
 * time and narrow, so frequent premature beats, which are early and wide, do not capture it. */
#ifndef EDGEECG_CLASSIFY_SHAPE_H
#define EDGEECG_CLASSIFY_SHAPE_H

#include "../signal/history.h"

/* A shape has a point every 10 ms. These are indices of points. */
#define EDGEECG_SHAPE_STEP_MS 10
#define EDGEECG_SHAPE_P 4         /* where the P wave's stretch starts */
#define EDGEECG_SHAPE_BASELINE 18 /* the points from here to P_END give the baseline */
#define EDGEECG_SHAPE_QRS 22
#define EDGEECG_SHAPE_P_END 26
#define EDGEECG_SHAPE_CENTRE 32
#define EDGEECG_SHAPE_T 46 /* where the QRS complex's stretch ends */
#define EDGEECG_SHAPE_POINTS 72

#define EDGEECG_SHAPE_HEIGHT 1024 /* of the QRS complex; points are within 2 heights of zero */
#define EDGEECG_CENTRE_SEARCH_MS 100
#define EDGEECG_CENTRE_LIMIT_MS 60

#define EDGEECG_TEMPLATES 4
#define EDGEECG_TEMPLATE_MATCH_Q8 96   /* a beat further than this from all starts a new template */
#define EDGEECG_TEMPLATE_BEATS 12      /* averaged */
#define EDGEECG_TEMPLATE_MEMORY 64     /* beats over which support fades */
#define EDGEECG_TEMPLATE_UNSTEADY 32   /* the most that one change of interval counts: 9% */
#define EDGEECG_TEMPLATE_WIDTH_POWER 3 /* in rank, half the width is worth 8 times the support */

typedef struct {
    int16_t height_log; /* 256 log2 of the QRS height in microvolts */
    int16_t width_log;  /* 256 log2 of the QRS complex's RMS over that of its slope */
    int16_t travel;     /* the sum of its changes over two points; below 2^15 */
    int16_t points[EDGEECG_SHAPE_POINTS];
} edgeecg_shape_t;

typedef struct {
    uint16_t support_q8;     /* fading count of beats, in which an early one counts a quarter */
    uint16_t beats;          /* up to TEMPLATE_BEATS; 0 when the template is free */
    uint16_t timely_q8;      /* how many on-time beats the P wave's stretch averages */
    int16_t before, after;   /* mean of its beats' intervals, in 256 log2 of the wearer's mean */
    int16_t interval;        /* before its last beat; 0 when unknown */
    int16_t unsteadiness_q4; /* the mean change of that, which is slight in a pacemaker's */
    edgeecg_shape_t shape;
} edgeecg_template_t;

/* Of two stretches, each without its mean. */
typedef struct {
    int16_t likeness_q8;  /* 2 a.b / (a.a + b.b): 256 when equal, -256 when opposite */
    int16_t a_log, b_log; /* 256 log2 of the RMS */
    int32_t residual_log; /* of a - b; 32 bits wide, so that copying this needs no memcpy */
} edgeecg_comparison_t;

/* A beat's intervals, as a template learns them. */
typedef struct {
    int32_t before, after; /* 256 log2 of the interval over the wearer's mean */
    int32_t interval;      /* the one before, as it is; 0 when unknown */
    int32_t timely_q8;     /* 0 for a premature beat, to 256 for one on time or late */
} edgeecg_timing_t;

/* A beat's shape is cut in two steps: as far as its T wave when it is the next beat, and the rest
 * in its own turn. */
typedef struct {
    int32_t centre_q4; /* ticks from the R peak to the centre of the complex's slopes */
    int32_t baseline_uv, height_uv;
    edgeecg_shape_t shape;
} edgeecg_cut_shape_t;

void edgeecg_shape_begin(edgeecg_cut_shape_t *cut, const edgeecg_history_t *history, uint32_t tick);
void edgeecg_shape_finish(edgeecg_cut_shape_t *cut, const edgeecg_history_t *history,
                          uint32_t tick);

/* Compares points `from` to `to`, or with a `lag`, their differences over that many points. */
edgeecg_comparison_t edgeecg_shape_compare(const int16_t *a, const int16_t *b, int32_t from,
                                           int32_t to, int32_t lag);

/* Differences over 40 ms keep the P wave and lose the baseline. */
static inline edgeecg_comparison_t edgeecg_compare_p(const int16_t *a, const int16_t *b) {
    return edgeecg_shape_compare(a, b, EDGEECG_SHAPE_P, EDGEECG_SHAPE_P_END, 4);
}

static inline edgeecg_comparison_t edgeecg_compare_t(const int16_t *a, const int16_t *b) {
    return edgeecg_shape_compare(a, b, EDGEECG_SHAPE_T, EDGEECG_SHAPE_POINTS, 0);
}

/* Between QRS complexes, in shape and height: 0 when equal, about 256 when unrelated. */
int32_t edgeecg_shape_distance_q8(const edgeecg_shape_t *a, const edgeecg_shape_t *b);

/* The nearest template, or NULL unless it is near enough. With none, the distance is 0. */
edgeecg_template_t *edgeecg_templates_match(edgeecg_template_t *templates,
                                            const edgeecg_shape_t *shape, int32_t *distance_q8);

/* The template in use that ranks first, not counting `except`; NULL when there is none. */
edgeecg_template_t *edgeecg_templates_dominant(edgeecg_template_t *templates,
                                               const edgeecg_template_t *except);

/* Takes one in `parts` of every template's support away. */
void edgeecg_templates_fade(edgeecg_template_t *templates, uint32_t parts);

/* Averages `shape` into `match`. Without a match, it replaces the least supported template. */
void edgeecg_templates_learn(edgeecg_template_t *templates, edgeecg_template_t *match,
                             const edgeecg_shape_t *shape, const edgeecg_timing_t *timing);

#endif
