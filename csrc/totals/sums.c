#include "sums.h"

#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)

#define MINUTE_MS 60000u

EDGEECG_COLD void edgeecg_add_to(edgeecg_interval_sums_t *sums, edgeecg_sum_t which,
                                 uint32_t amount) {
    sums->of[which] += amount;
}

EDGEECG_COLD void edgeecg_add_rate(edgeecg_interval_sums_t *sums, uint32_t bpm) {
    if (bpm && (bpm < sums->min_bpm || !sums->min_bpm)) {
        sums->min_bpm = (uint16_t)bpm;
    }
    if (bpm > sums->max_bpm) {
        sums->max_bpm = (uint16_t)bpm;
    }
}

EDGEECG_COLD void edgeecg_add_sums(edgeecg_interval_sums_t *sums,
                                   const edgeecg_interval_sums_t *more) {
    for (int which = 0; which < EDGEECG_SUM_COUNT; which++) {
        sums->of[which] += more->of[which];
    }
    edgeecg_add_rate(sums, more->min_bpm);
    edgeecg_add_rate(sums, more->max_bpm);
}

/* Fridericia's: QT over the cube root of the interval in seconds. */
EDGEECG_COLD uint32_t edgeecg_qtc_bin(const edgeecg_beat_t *beat, uint32_t rate_millihz) {
    const uint32_t seconds_q30 = (uint32_t)edgeecg_min(beat->rr_ms, 3999) * 1073742;
    uint32_t root_q10 = 1;
    for (uint32_t bit = 1024; bit; bit >>= 1) {
        const uint32_t trial = root_q10 + bit; /* beyond 1,625 its cube would not fit */
        root_q10 = trial <= 1625 && trial * trial * trial <= seconds_q30 ? trial : root_q10;
    }
    const int32_t qt = beat->waves[EDGEECG_WAVE_T_OFFSET] - beat->waves[EDGEECG_WAVE_QRS_ONSET];
    const uint32_t qt_ms_q12 = (uint32_t)edgeecg_max(qt, 0) * (4096000000u / rate_millihz);
    const int32_t qtc_ms = (int32_t)(qt_ms_q12 / (4 * root_q10 + 2));
    return (uint32_t)edgeecg_clamp(qtc_ms - EDGEECG_QTC_LEAST_MS, 0,
                                   EDGEECG_QTC_BINS * EDGEECG_QTC_BIN_MS - 1) /
           EDGEECG_QTC_BIN_MS;
}

EDGEECG_COLD void edgeecg_count_qtc(edgeecg_qtc_counts_t *counts, uint32_t bin) {
    if (++counts->seen & ((1u << counts->skip_log2) - 1) || ++counts->bins[bin] < UINT16_MAX) {
        return;
    }
    for (int at = 0; at < EDGEECG_QTC_BINS; at++) {
        counts->bins[at] /= 2;
    }
    counts->skip_log2 = (uint8_t)edgeecg_min(counts->skip_log2 + 1, 15);
}

static uint16_t median_qtc_x10(const edgeecg_qtc_counts_t *counts) {
    uint32_t below = 0; /* twice the count that is still to lie below it */
    for (int bin = 0; bin < EDGEECG_QTC_BINS; bin++) {
        below += counts->bins[bin];
    }
    for (uint32_t bin = 0; below; bin++) {
        const uint32_t within = 2u * counts->bins[bin];
        if (below <= within) {
            return (uint16_t)(10 * (EDGEECG_QTC_LEAST_MS + bin * EDGEECG_QTC_BIN_MS) +
                              10 * EDGEECG_QTC_BIN_MS * below / within);
        }
        below -= within;
    }
    return EDGEECG_UNKNOWN;
}

/* Rounded down. The compiler's routine is ten times the size. */
EDGEECG_OUTLINE EDGEECG_COLD uint64_t divide(uint64_t dividend, uint64_t divisor) {
    uint64_t rest = 0;
    for (int bit = 0; bit < 64; bit++) { /* the quotient takes the dividend's place */
        rest = rest << 1 | dividend >> 63;
        dividend <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            dividend++;
        }
    }
    return dividend;
}

/* Rounded, and UNKNOWN for no `count`. */
EDGEECG_OUTLINE EDGEECG_COLD uint32_t mean_of(uint64_t value, uint64_t count) {
    const uint64_t mean = divide(value + count / 2, count);
    return !count ? EDGEECG_UNKNOWN : mean >> 32 ? UINT32_MAX : (uint32_t)mean;
}

EDGEECG_OUTLINE EDGEECG_COLD uint16_t root_x10(uint64_t squares_x400, int32_t count) {
    return (uint16_t)(count > 0 ? (edgeecg_sqrt(mean_of(squares_x400, (uint32_t)count)) + 1) / 2
                                : EDGEECG_UNKNOWN);
}

EDGEECG_COLD void edgeecg_describe_sums(const edgeecg_sums_t *kept,
                                        const edgeecg_interval_sums_t *sums, uint64_t af,
                                        edgeecg_totals_t *totals) {
    const uint64_t *of = sums->of;
    edgeecg_copy(totals->beats, kept->beats, sizeof totals->beats);
    totals->implausible_intervals = (uint32_t)of[EDGEECG_SUM_IMPLAUSIBLE];
    const uint32_t burden = mean_of(af, 1000 * (uint64_t)totals->usable_samples);
    totals->af_burden_percent_x10 =
        (uint16_t)(af == UINT64_MAX || !totals->usable_samples ? EDGEECG_UNKNOWN
                   : burden < 1000                             ? burden
                                                               : 1000);

    /* The mean stands in where no window was whole, and keeps the three in order. */
    const int32_t mean =
        (uint16_t)mean_of(of[EDGEECG_SUM_INTERVALS] * 10 * MINUTE_MS, of[EDGEECG_SUM_RR_MS]);
    totals->mean_hr_bpm_x10 = (uint16_t)mean;
    totals->min_hr_bpm_x10 = (uint16_t)edgeecg_min(sums->min_bpm ? 10 * sums->min_bpm : mean, mean);
    totals->max_hr_bpm_x10 = (uint16_t)edgeecg_max(10 * sums->max_bpm, mean);

    /* With a whole m below the mean and r left over, the squares about the mean are those about m,
     * less r^2 / n. So no product needs more than 64 bits. */
    const uint64_t sum = of[EDGEECG_SUM_NN_MS];
    const uint32_t n = (uint32_t)of[EDGEECG_SUM_NN_INTERVALS];
    const uint32_t m = (uint32_t)divide(sum, n), r = (uint32_t)sum - m * n;
    const uint64_t squares = of[EDGEECG_SUM_NN_SQUARES] - m * (sum + r);
    totals->sdnn_ms_x10 =
        root_x10(400 * squares - divide((uint64_t)r * r * 400, n), (int32_t)n - 1);
    totals->rmssd_ms_x10 =
        root_x10(400 * of[EDGEECG_SUM_CHANGE_SQUARES], (int32_t)of[EDGEECG_SUM_CHANGES]);
    totals->qtc_ms_x10 = median_qtc_x10(&kept->qtc);
    totals->reserved = 0;
}

#endif
