/* Running figures: since the start, and for each period. */
#ifndef EDGEECG_TOTALS_H
#define EDGEECG_TOTALS_H

#include "line.h"

#define EDGEECG_PERIOD_MINUTES 60
#define EDGEECG_AF_MARGIN_S 5 /* how well the start and the end of an episode are known */
#define EDGEECG_JOINED_MS 100 /* VT this near to VF counts with it */

typedef enum {
    EDGEECG_SPAN_SINCE_START = 0,
    EDGEECG_SPAN_LAST_PERIOD = 1, /* the last whole one, as it was known at its end */
    EDGEECG_SPAN_THIS_PERIOD = 2,
    EDGEECG_SPAN_COUNT = 3
} edgeecg_totals_span_t;

/* What the totals read of the rest of the core. */
typedef struct {
    int64_t now; /* a sample */
    const edgeecg_config_t *config;
    const edgeecg_finding_t *af, *ventricular; /* in the making; each is NULL without its stage */
} edgeecg_tally_input_t;

/* The latest stretch that is, or may turn out to be, AF or VF. */
typedef struct {
    uint32_t first, last;             /* samples; they wrap */
    edgeecg_interval_sums_t doubtful; /* of the beats that have left the line since it began */
    uint8_t mark;                     /* for its beats; 0 until it is sure */
    bool has_doubts;
} edgeecg_suspect_t;

typedef struct {
    bool usable;
    uint32_t period_beats;
    int64_t alike_samples; /* the usable ones so far; or while `usable`, the others */
    int64_t af_ms;         /* of the episodes that have ended */
    edgeecg_suspect_t vf, af;
    edgeecg_sums_t period, all;
    edgeecg_line_t line;
    edgeecg_totals_t last_period; /* has no samples until there is one */
} edgeecg_tally_t;

/* `now` is the event's sample. */
void edgeecg_tally_event(edgeecg_tally_t *tally, const edgeecg_tally_input_t *input,
                         const edgeecg_event_t *event);

/* Up to `now`. What is still in doubt counts as no AF or VF. */
void edgeecg_tally_read(edgeecg_tally_t *tally, const edgeecg_tally_input_t *input,
                        edgeecg_totals_span_t span, edgeecg_totals_t *totals);

#endif
