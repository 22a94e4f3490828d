/* What the totals keep of a span of time, and the figures that follow from it. */
#ifndef EDGEECG_TOTALS_SUMS_H
#define EDGEECG_TOTALS_SUMS_H

#include "../stage.h"

#define EDGEECG_UNKNOWN 65535

/* The median QTc comes from counts in bins. A value beyond them counts in the nearest. */
#define EDGEECG_QTC_LEAST_MS 300
#define EDGEECG_QTC_BIN_MS 4
#define EDGEECG_QTC_BINS 80

/* The same layout on every target. Each figure is in tenths of its unit, or EDGEECG_UNKNOWN. They
 * are defined as those of the workstation's summary are. */
typedef struct {
    int64_t first_sample, samples, usable_samples;
    uint32_t beats[5]; /* by edgeecg_label_t */
    uint32_t implausible_intervals;
    uint16_t af_burden_percent_x10;
    uint16_t min_hr_bpm_x10, mean_hr_bpm_x10, max_hr_bpm_x10;
    uint16_t sdnn_ms_x10, rmssd_ms_x10, qtc_ms_x10;
    uint16_t reserved;
} edgeecg_totals_t;

typedef enum {
    EDGEECG_SUM_INTERVALS = 0,
    EDGEECG_SUM_RR_MS = 1,
    EDGEECG_SUM_NN_INTERVALS = 2,
    EDGEECG_SUM_NN_MS = 3,
    EDGEECG_SUM_NN_SQUARES = 4,
    EDGEECG_SUM_CHANGES = 5, /* from one NN interval to the next */
    EDGEECG_SUM_CHANGE_SQUARES = 6,
    EDGEECG_SUM_IMPLAUSIBLE = 7,
    EDGEECG_SUM_COUNT = 8
} edgeecg_sum_t;

/* The part that AF or VF may take back, once it is recognised. */
typedef struct {
    uint16_t min_bpm, max_bpm; /* 0 for none */
    uint64_t of[EDGEECG_SUM_COUNT];
} edgeecg_interval_sums_t;

typedef struct {
    uint8_t skip_log2; /* once a bin has been full, only one of every so many counts */
    uint16_t seen;     /* wraps */
    uint16_t bins[EDGEECG_QTC_BINS];
} edgeecg_qtc_counts_t;

typedef struct {
    int64_t first_sample, usable_before, af_before_ms;
    edgeecg_interval_sums_t intervals; /* from here on, each period starts from zero */
    uint32_t beats[5];
    edgeecg_qtc_counts_t qtc;
} edgeecg_sums_t;

void edgeecg_add_to(edgeecg_interval_sums_t *sums, edgeecg_sum_t which, uint32_t amount);
void edgeecg_add_rate(edgeecg_interval_sums_t *sums, uint32_t bpm);
void edgeecg_add_sums(edgeecg_interval_sums_t *sums, const edgeecg_interval_sums_t *more);

/* For a beat that has an interval and both limits. */
uint32_t edgeecg_qtc_bin(const edgeecg_beat_t *beat, uint32_t rate_millihz);
void edgeecg_count_qtc(edgeecg_qtc_counts_t *counts, uint32_t bin);

/* Writes all but the first three fields. `af` is in millionths of a sample, or UINT64_MAX. */
void edgeecg_describe_sums(const edgeecg_sums_t *kept, const edgeecg_interval_sums_t *sums,
                           uint64_t af, edgeecg_totals_t *totals);

#endif
