#include "shape.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_PART_SHAPES)

#define STEP EDGEECG_TICKS(EDGEECG_SHAPE_STEP_MS)
#define SEARCH EDGEECG_TICKS(EDGEECG_CENTRE_SEARCH_MS)
#define LIMIT_Q4 (16 * EDGEECG_TICKS(EDGEECG_CENTRE_LIMIT_MS))

/* The centroid of the squared slopes, each less a quarter of the steepest. Unlike the largest
 * deflection, it cannot jump from R to S. */
static int32_t centre_q4(const edgeecg_history_t *history, uint32_t tick) {
    const int16_t *x = edgeecg_history_span(history, tick, -SEARCH - 1);
    uint16_t slopes[2 * SEARCH + 1];
    int32_t steepest = 1;
#ifdef EDGEECG_ARM_DSP
    steepest = edgeecg_max(
        slopes[2 * SEARCH] = (uint16_t)edgeecg_abs(x[2 * SEARCH + 2] - x[2 * SEARCH]), 1);
    for (int32_t at = 0; at < 2 * SEARCH; at += 2) {
        const int32_t both = edgeecg_pair_distances(EDGEECG_PAIR(x + at + 2), EDGEECG_PAIR(x + at));
        *(edgeecg_lane_pair_t *)&slopes[at] = both;
        const int32_t excess = EDGEECG_MUL(uqsub16, steepest, both);
        steepest = EDGEECG_MUL(uadd16, excess, both); /* the larger */
    }
    steepest = edgeecg_max(steepest & 0xFFFF, (int32_t)((uint32_t)steepest >> 16));
#else
    for (int32_t at = 0; at <= 2 * SEARCH; at++) {
        const int32_t slope = edgeecg_abs(x[at + 2] - x[at]);
        slopes[at] = (uint16_t)slope;
        steepest = edgeecg_max(steepest, slope);
    }
#endif
    const int32_t scale = edgeecg_quotient(1 << 24, steepest);
    int32_t total = 0, moment = 0; /* weights are below 2^16, so the moment is below 2^26 */
    for (int32_t at = 0; at <= 2 * SEARCH; at++) {
        const int32_t scaled_q16 = slopes[at] * scale;
        if (scaled_q16 >= 65 << 16) {
            const int32_t excess = (scaled_q16 >> 16) - 64;
            total += excess * excess;
            moment += excess * excess * at;
        }
    }
    if (total == 0) {
        return 0;
    }
    return edgeecg_clamp(edgeecg_quotient(16 * moment + total / 2, total) - 16 * SEARCH, -LIMIT_Q4,
                         LIMIT_Q4);
}

/* Sets points `from` to `to`, in microvolts. */
static void interpolate(edgeecg_cut_shape_t *cut, const edgeecg_history_t *history, uint32_t tick,
                        int32_t from, int32_t to) {
    const int16_t *x = edgeecg_history_span(
        history, tick, (cut->centre_q4 >> 4) + STEP * (from - EDGEECG_SHAPE_CENTRE));
    const int32_t part_q4 = cut->centre_q4 & 15;
    for (int32_t at = from; at < to; at++, x += STEP) {
        cut->shape.points[at] = (int16_t)(edgeecg_weigh_two(x, 16 - part_q4, part_q4, 8) >> 4);
    }
}

static void find_scale(edgeecg_cut_shape_t *cut) {
    const int16_t *points = cut->shape.points;
    int32_t low = INT16_MAX, high = INT16_MIN, baseline = 0;
#ifdef EDGEECG_ARM_DSP
    low = high = EDGEECG_PAIR(points + EDGEECG_SHAPE_QRS);
    for (int32_t at = EDGEECG_SHAPE_QRS + 2; at < EDGEECG_SHAPE_T; at += 2) {
        low = EDGEECG_PAIR_MIN(low, EDGEECG_PAIR(points + at));
        high = EDGEECG_PAIR_MAX(high, EDGEECG_PAIR(points + at));
    }
    low = edgeecg_min((int16_t)low, low >> 16), high = edgeecg_max((int16_t)high, high >> 16);
#else
    for (int32_t at = EDGEECG_SHAPE_QRS; at < EDGEECG_SHAPE_T; at++) {
        low = edgeecg_min(low, points[at]);
        high = edgeecg_max(high, points[at]);
    }
#endif
    for (int32_t at = EDGEECG_SHAPE_BASELINE; at < EDGEECG_SHAPE_P_END; at++) {
        baseline += points[at];
    }
    cut->baseline_uv = baseline / (EDGEECG_SHAPE_P_END - EDGEECG_SHAPE_BASELINE);
    cut->height_uv = edgeecg_max(high - low, 1);
    cut->shape.height_log = (int16_t)edgeecg_log2_q8((uint32_t)cut->height_uv);
}

/* `raised` is a point's height over the lowest that it may have. */
EDGEECG_INLINE int16_t scaled(int32_t raised, int32_t range, int32_t scale_q18,
                              int32_t lowest_q18) {
    if (EDGEECG_SELDOM((uint32_t)raised > (uint32_t)range)) {
        raised = raised < 0 ? 0 : range;
    }
    return (int16_t)((raised * scale_q18 + lowest_q18) >> 18);
}

static void normalise(edgeecg_cut_shape_t *cut, int32_t from, int32_t to) {
    const int32_t limit = 2 * cut->height_uv, lowest = cut->baseline_uv - limit;
    const int32_t scale_q18 = edgeecg_quotient(EDGEECG_SHAPE_HEIGHT << 18, cut->height_uv);
    const int32_t lowest_q18 = (1 << 17) - limit * scale_q18;
    for (int16_t *point = &cut->shape.points[from]; point != &cut->shape.points[to];) {
        EDGEECG_TWICE(*point = scaled(*point - lowest, 2 * limit, scale_q18, lowest_q18); point++);
    }
}

/* 256 log2 of the RMS, from a sum of `count` squares. One is added to keep flat stretches finite.
 */
static int16_t rms_log(int32_t squares, int32_t count, int32_t count_log) {
    return (int16_t)((edgeecg_log2_q8((uint32_t)(squares + count)) - count_log) >> 1);
}

/* A sum of squares without the share of the mean. |sum| < 2^16, so its square fits. */
static int32_t centred(int32_t squares, int32_t sum, int32_t count) {
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): every stretch is longer than its lag */
    return squares - (int32_t)((uint32_t)sum * (uint32_t)sum / (uint32_t)count);
}

static void measure(edgeecg_shape_t *shape) {
    const int16_t *points = shape->points;
    const int32_t count = EDGEECG_SHAPE_T - EDGEECG_SHAPE_QRS;
    int32_t sum = 0, squares = 0, slopes = 0, travel = 0;
#ifdef EDGEECG_ARM_DSP
    for (int32_t at = EDGEECG_SHAPE_QRS; at < EDGEECG_SHAPE_T; at += 2) {
        const int32_t both = EDGEECG_PAIR(points + at);
        const int32_t slope = EDGEECG_MUL(ssub16, both, EDGEECG_PAIR(points + at - 1));
        sum = EDGEECG_PAIR_ADD(both, sum);
        squares = EDGEECG_MAC(smlad, both, both, squares);
        slopes = EDGEECG_MAC(smlad, slope, slope, slopes);
        travel =
            EDGEECG_PAIR_ADD(edgeecg_pair_distances(both, EDGEECG_PAIR(points + at - 2)), travel);
    }
#else
    for (int32_t at = EDGEECG_SHAPE_QRS; at < EDGEECG_SHAPE_T; at++) {
        int32_t slope = points[at] - points[at - 1];
        sum += points[at];
        squares += points[at] * points[at];
        slopes += slope * slope;
        travel += edgeecg_abs(points[at] - points[at - 2]);
    }
#endif
    shape->travel = (int16_t)travel;
    shape->width_log =
        (int16_t)(rms_log(centred(squares, sum, count), count, 0) - rms_log(slopes, count, 0));
}

void edgeecg_shape_begin(edgeecg_cut_shape_t *cut, const edgeecg_history_t *history,
                         uint32_t tick) {
    cut->centre_q4 = centre_q4(history, tick);
    interpolate(cut, history, tick, 0, EDGEECG_SHAPE_T);
    find_scale(cut);
    normalise(cut, 0, EDGEECG_SHAPE_T);
    measure(&cut->shape);
}

void edgeecg_shape_finish(edgeecg_cut_shape_t *cut, const edgeecg_history_t *history,
                          uint32_t tick) {
    interpolate(cut, history, tick, EDGEECG_SHAPE_T, EDGEECG_SHAPE_POINTS);
    normalise(cut, EDGEECG_SHAPE_T, EDGEECG_SHAPE_POINTS);
}

edgeecg_comparison_t edgeecg_shape_compare(const int16_t *a, const int16_t *b, int32_t from,
                                           int32_t to, int32_t lag) {
    /* Up to 26 points within 2^11, or differences that telescope: sums stay below 2^16. */
    static const int16_t zeros[EDGEECG_SHAPE_POINTS - EDGEECG_SHAPE_T];
    const int32_t count = to - from - lag;
    const int16_t *a_before = lag ? a + from : zeros, *b_before = lag ? b + from : zeros;
    const int16_t *const end = a + to;
    int32_t sum_a = 0, sum_b = 0, aa = 0, bb = 0, ab = 0;
    a += from + lag, b += from + lag;
#ifdef EDGEECG_ARM_DSP
    if (count & 1)
#else
    while (a != end)
#endif
    {
        const int32_t x = *a++ - *a_before++, y = *b++ - *b_before++;
        sum_a += x;
        sum_b += y;
        aa += x * x;
        bb += y * y;
        ab += x * y;
    }
#ifdef EDGEECG_ARM_DSP
    for (; a != end; a += 2, b += 2, a_before += 2, b_before += 2) {
        const int32_t x = EDGEECG_MUL(ssub16, EDGEECG_PAIR(a), EDGEECG_PAIR(a_before));
        const int32_t y = EDGEECG_MUL(ssub16, EDGEECG_PAIR(b), EDGEECG_PAIR(b_before));
        sum_a = EDGEECG_PAIR_ADD(x, sum_a);
        sum_b = EDGEECG_PAIR_ADD(y, sum_b);
        aa = EDGEECG_MAC(smlad, x, x, aa);
        bb = EDGEECG_MAC(smlad, y, y, bb);
        ab = EDGEECG_MAC(smlad, x, y, ab);
    }
#endif
    const int32_t residual = 4 * centred((aa + bb - 2 * ab) / 4, (sum_a - sum_b) / 2, count);
    aa = centred(aa, sum_a, count);
    bb = centred(bb, sum_b, count);
    const int32_t count_log = edgeecg_log2_q8((uint32_t)count);
    edgeecg_comparison_t result;
    result.likeness_q8 = (int16_t)(256 - edgeecg_quotient(residual, (aa + bb) / 256 + 1));
    result.a_log = rms_log(aa, count, count_log);
    result.b_log = rms_log(bb, count, count_log);
    result.residual_log = rms_log(edgeecg_max(residual, 0), count, count_log);
    return result;
}

int32_t edgeecg_shape_distance_q8(const edgeecg_shape_t *a, const edgeecg_shape_t *b) {
    int32_t apart = 0;
    const int16_t *x = a->points + EDGEECG_SHAPE_QRS - 2, *y = b->points + EDGEECG_SHAPE_QRS - 2;
    if (a == b) {
        return 0;
    }
#ifdef EDGEECG_ARM_DSP
    int32_t before = EDGEECG_MUL(ssub16, EDGEECG_PAIR(x), EDGEECG_PAIR(y));
    while ((x += 2) != a->points + EDGEECG_SHAPE_T) {
        const int32_t here = EDGEECG_MUL(ssub16, EDGEECG_PAIR(x), EDGEECG_PAIR(y += 2));
        apart = EDGEECG_PAIR_ADD(edgeecg_pair_distances(here, before), apart);
        before = here;
    }
#else
    for (; x + 2 != a->points + EDGEECG_SHAPE_T; x++, y++) {
        apart += edgeecg_abs(x[2] - x[0] - y[2] + y[0]);
    }
#endif
    return edgeecg_quotient(256 * apart, a->travel + b->travel + 1) +
           edgeecg_abs(a->height_log - b->height_log) / 8;
}

edgeecg_template_t *edgeecg_templates_match(edgeecg_template_t *templates,
                                            const edgeecg_shape_t *shape, int32_t *distance_q8) {
    edgeecg_template_t *nearest = NULL;
    *distance_q8 = 0;
    for (edgeecg_template_t *one = templates; one < templates + EDGEECG_TEMPLATES; one++) {
        int32_t distance = one->beats ? edgeecg_shape_distance_q8(shape, &one->shape) : 0;
        if (one->beats && (!nearest || distance < *distance_q8)) {
            nearest = one;
            *distance_q8 = distance;
        }
    }
    return *distance_q8 <= EDGEECG_TEMPLATE_MATCH_Q8 ? nearest : NULL;
}

edgeecg_template_t *edgeecg_templates_dominant(edgeecg_template_t *templates,
                                               const edgeecg_template_t *except) {
    edgeecg_template_t *dominant = NULL;
    int32_t best = INT32_MIN;
    for (edgeecg_template_t *one = templates; one < templates + EDGEECG_TEMPLATES; one++) {
        if (!one->beats || one == except) {
            continue;
        }
        int32_t rank =
            edgeecg_log2_q8(one->support_q8) - EDGEECG_TEMPLATE_WIDTH_POWER * one->shape.width_log;
        if (rank > best) {
            dominant = one;
            best = rank;
        }
    }
    return dominant;
}

void edgeecg_templates_fade(edgeecg_template_t *templates, uint32_t parts) {
    for (edgeecg_template_t *one = templates; one < templates + EDGEECG_TEMPLATES; one++) {
        one->support_q8 = (uint16_t)(one->support_q8 - (one->support_q8 + parts - 1) / parts);
    }
}

static edgeecg_template_t *least_supported(edgeecg_template_t *templates) {
    edgeecg_template_t *least = templates;
    for (edgeecg_template_t *one = templates; one < templates + EDGEECG_TEMPLATES; one++) {
        least = one->support_q8 < least->support_q8 ? one : least;
    }
    return least;
}

EDGEECG_OUTLINE void blend(int16_t *mean, int32_t value, int32_t share_q8) {
    *mean = (int16_t)(*mean + (((value - *mean) * share_q8 + 128) >> 8));
}

EDGEECG_COLD void edgeecg_templates_learn(edgeecg_template_t *templates, edgeecg_template_t *match,
                                          const edgeecg_shape_t *shape,
                                          const edgeecg_timing_t *timing) {
    edgeecg_templates_fade(templates, EDGEECG_TEMPLATE_MEMORY);
    if (!match) {
        match = least_supported(templates);
        match->support_q8 = match->beats = match->timely_q8 = 0;
        match->interval = 0;
    }
    const int32_t change = match->interval ? edgeecg_abs(timing->interval - match->interval) : 256;
    blend(&match->unsteadiness_q4, 16 * edgeecg_min(change, EDGEECG_TEMPLATE_UNSTEADY),
          match->beats < 2 ? 256 : 64);
    match->interval = (int16_t)timing->interval;
    match->support_q8 = (uint16_t)(match->support_q8 + 64 + 3 * timing->timely_q8 / 4);
    match->beats = (uint16_t)edgeecg_min(match->beats + 1, EDGEECG_TEMPLATE_BEATS);
    const int32_t share_q8 = edgeecg_quotient(256, match->beats);
    /* Premature beats hardly touch the P wave, which so stays that of the sinus beats. */
    const int32_t timely_q8 = timing->timely_q8 + 1;
    match->timely_q8 =
        (uint16_t)edgeecg_min(match->timely_q8 + timely_q8, 256 * EDGEECG_TEMPLATE_BEATS);
    const int32_t p_share_q8 = edgeecg_quotient(256 * timely_q8, match->timely_q8);
    edgeecg_blend(match->shape.points, shape->points, EDGEECG_SHAPE_P_END, 16 * p_share_q8);
    edgeecg_blend(match->shape.points + EDGEECG_SHAPE_P_END, shape->points + EDGEECG_SHAPE_P_END,
                  EDGEECG_SHAPE_POINTS - EDGEECG_SHAPE_P_END, 16 * share_q8);
    blend(&match->shape.height_log, shape->height_log, share_q8);
    blend(&match->shape.width_log, shape->width_log, share_q8);
    blend(&match->shape.travel, shape->travel, share_q8);
    blend(&match->before, timing->before, share_q8);
    blend(&match->after, timing->after, share_q8);
}

#endif
