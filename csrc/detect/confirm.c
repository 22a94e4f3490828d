#include "confirm.h"

#include "../stage.h"
#include "confirm_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)

#define POINTS EDGEECG_CONFIRM_POINTS
#define STRIDE EDGEECG_CONFIRM_STRIDE_TICKS
#define TEMPLATE EDGEECG_TEMPLATE_TICKS
#define LAG EDGEECG_TEMPLATE_LAG_TICKS

static uint32_t amplitude_uv(const edgeecg_candidate_t *candidate) {
    return (uint32_t)edgeecg_max(edgeecg_max(candidate->qr_uv, candidate->rs_uv), 16);
}

/* Scales the complex to 192, in Q10. At most 12,288, so it can multiply 17 bits. */
static int32_t scale_q10(const edgeecg_candidate_t *candidate) {
    return (int32_t)((192u << 10) / amplitude_uv(candidate));
}

EDGEECG_INLINE int16_t fine_slope(int32_t *last, int32_t value, int32_t scale) {
    const int32_t slope = value - *last;
    *last = value;
    return (int16_t)EDGEECG_NARROW(slope * scale + 512, 10, 8);
}

/* An even `count` of differences of ticks, centred on `r`. They are within int8. */
static void cut_fine(const edgeecg_history_t *history, uint32_t r, int32_t scale, int32_t count,
                     int16_t *out) {
    const int16_t *x = edgeecg_history_span(history, r, -count / 2), *const end = x + count;
    int32_t last = *x;
    do {
        EDGEECG_TWICE(*out++ = fine_slope(&last, *++x, scale));
    } while (x != end);
}

/* Differences of sums of three ticks, which makes a whole beat fit the points. */
static void cut_coarse(const edgeecg_history_t *history, uint32_t r, int32_t scale, int8_t *out) {
    const int16_t *x =
        edgeecg_history_span(history, r, EDGEECG_CONFIRM_AFTER_TICKS - (POINTS + 1) * STRIDE);
    int32_t last = x[0] + x[1] + x[2];
    for (int32_t i = 0; i < POINTS; i++) {
        x += STRIDE;
        const int32_t sum = x[0] + x[1] + x[2];
        out[i] = (int8_t)EDGEECG_NARROW(((sum - last) >> 2) * scale + 1024, 11, 8);
        last = sum;
    }
}

/* The correlation with the template at the best lag, of 128. */
static int8_t likeness(const edgeecg_pattern_t *shape, const int16_t slopes[TEMPLATE + 2 * LAG]) {
    const int16_t *best_slopes = slopes;
    int32_t best = 0;
    for (int32_t lag = 0; lag <= 2 * LAG; lag++) {
        const int32_t product = edgeecg_dot(slopes + lag, shape->slopes_q4, TEMPLATE);
        if (product > best) {
            best = product;
            best_slopes = slopes + lag;
        }
    }
    /* 24 squares of 2^11 stay below 2^27, and `best` below 2^23. */
    const int32_t own = edgeecg_dot(best_slopes, best_slopes, TEMPLATE);
    const int32_t usual = edgeecg_dot(shape->slopes_q4, shape->slopes_q4, TEMPLATE);
    uint32_t norms = edgeecg_sqrt((uint32_t)own << 8) * edgeecg_sqrt((uint32_t)usual) >> 4;
    return edgeecg_to_int8((int32_t)(((uint32_t)best << 7) / (norms + 1)));
}

/* 256 log2(ticks / the usual interval). */
static int32_t against_usual_rr(const edgeecg_levels_t *levels, int32_t ticks) {
    return edgeecg_log2_q8(16 * (uint32_t)ticks) - edgeecg_log2_q8((uint32_t)levels->usual_rr);
}

static int32_t against_template(const edgeecg_pattern_t *shape,
                                const edgeecg_candidate_t *candidate) {
    return shape->height ? candidate->height - shape->height : 0;
}

static int32_t departure(int32_t interval, int32_t since_log) {
    return interval ? edgeecg_abs(since_log - interval) : EDGEECG_NO_INTERVAL_Q8;
}

#define SHOW_Q(name, value, bits) [name##_at] = EDGEECG_SCALE_FEATURE(name, value, bits, 1)
#define SHOW(name, value_q8) SHOW_Q(name, value_q8, 8)
#define SHOW_IF(known, name, value_q8)                                                             \
    [name##_at] = (known) ? EDGEECG_SCALE_FEATURE(name, value_q8, 8, 1) : 0

static EDGEECG_COLD void describe(const edgeecg_confirmer_t *confirmer,
                                  const edgeecg_levels_t *levels,
                                  const edgeecg_candidate_t *candidate,
                                  const edgeecg_opinion_t *opinion, int8_t *out) {
    const int32_t height = candidate->height;
    const bool follows = levels->last_height != 0;
    const int32_t since = edgeecg_ticks_between(levels->last_tick, candidate->tick);
    const int32_t since_log = edgeecg_log2_q8((uint32_t)since);
    /* Usual intervals since the anchor, in Q8: a false beat since then does not shift them. */
    const uint32_t anchor_age = candidate->tick - confirmer->anchor_tick;
    const bool anchored = follows && anchor_age < EDGEECG_TICKS(EDGEECG_ANCHOR_MS);
    const int32_t beats_q8 = anchored ? (int32_t)((anchor_age << 12) / (uint32_t)levels->usual_rr)
                                      : 256 * EDGEECG_UNANCHORED_INTERVALS;
    const int32_t features[EDGEECG_CONFIRM_FEATURES] = {
        SHOW(height_over_level, height - levels->level),
        SHOW_IF(levels->trusted, height_over_trusted, height - levels->trusted),
        SHOW(height_over_noise, height - levels->noise),
        SHOW(prominence, candidate->prominence),
        SHOW_IF(follows, height_over_last, height - levels->last_height),
        SHOW_IF(confirmer->amplitude, amplitude_over_usual,
                edgeecg_log2_q8(amplitude_uv(candidate)) - confirmer->amplitude),
        SHOW_IF(follows, interval_over_usual, against_usual_rr(levels, since)),
        SHOW_IF(follows, interval, since_log),
        SHOW_IF(levels->last_rr, interval_over_last,
                since_log - edgeecg_log2_q8((uint32_t)levels->last_rr)),
        SHOW_IF(anchored, distance_from_offbeat, edgeecg_abs((beats_q8 & 255) - 128)),
        SHOW(since_anchor, beats_q8),
        SHOW(irregularity, confirmer->irregularity),
        SHOW(usual_likeness, 2 * opinion->likeness),
        SHOW_Q(mean_likeness, confirmer->likeness_q4, 11),
        SHOW(last_certainty, follows ? confirmer->last_certainty : 256),
        SHOW(is_first, 256 * !follows),
        SHOW(ectopic_likeness, 2 * opinion->ectopic_likeness),
        SHOW(height_over_ectopic, against_template(&confirmer->ectopic, candidate)),
        SHOW(height_over_usual, against_template(&confirmer->usual, candidate)),
        SHOW_Q(clutter, confirmer->clutter, 11),
        SHOW_IF(follows, off_usual_interval, departure(confirmer->usual.interval, since_log)),
        SHOW_IF(follows, off_coupling, departure(confirmer->ectopic.interval, since_log)),
        SHOW_IF(follows, off_pause, departure(confirmer->pause, since_log)),
        SHOW(after_ectopic, 256 * confirmer->after_ectopic),
    };
    for (int i = 0; i < EDGEECG_CONFIRM_FEATURES; i++) {
        out[i] = edgeecg_to_int8(features[i]);
    }
}

static bool plainly_no_beat(const edgeecg_confirmer_t *confirmer, const edgeecg_levels_t *levels,
                            const edgeecg_candidate_t *candidate) {
    const int32_t below = edgeecg_levels_lowest(levels) - candidate->height;
    return below > EDGEECG_DB(EDGEECG_NEVER_DB) ||
           (below > EDGEECG_DB(EDGEECG_LOW_DB) &&
            candidate->height < levels->noise + EDGEECG_DB(EDGEECG_OVER_NOISE_DB) &&
            !edgeecg_levels_overdue(levels, candidate->tick) &&
            edgeecg_log2_q8(2 * amplitude_uv(candidate)) < confirmer->amplitude);
}

static bool as_tall_as(const edgeecg_pattern_t *shape, const edgeecg_candidate_t *candidate) {
    return edgeecg_abs(candidate->height - shape->height) < EDGEECG_DB(EDGEECG_PLAIN_HEIGHT_DB);
}

static bool is_spiky(const edgeecg_history_t *history, const edgeecg_candidate_t *candidate) {
    const int16_t *x = edgeecg_history_span(history, candidate->tick, -EDGEECG_SPIKE_TICKS);
    const int32_t falls = 2 * x[EDGEECG_SPIKE_TICKS] - x[0] - x[2 * EDGEECG_SPIKE_TICKS];
    return 32 * edgeecg_abs(falls) > EDGEECG_SPIKE_FALL_Q5 * (candidate->qr_uv + candidate->rs_uv);
}

/* Also sets the opinion's likenesses, as far as it needs them. */
static bool matches_a_template(const edgeecg_confirmer_t *confirmer,
                               const edgeecg_history_t *history,
                               const edgeecg_candidate_t *candidate, bool stands_out,
                               edgeecg_opinion_t *opinion) {
    int16_t slopes[TEMPLATE + 2 * LAG];
    cut_fine(history, candidate->tick, scale_q10(candidate), TEMPLATE + 2 * LAG, slopes);
    opinion->likeness = likeness(&confirmer->usual, slopes);
    if (stands_out && opinion->likeness >= EDGEECG_PLAIN_LIKENESS &&
        as_tall_as(&confirmer->usual, candidate)) {
        return true;
    }
    opinion->ectopic_likeness = likeness(&confirmer->ectopic, slopes);
    return stands_out && opinion->ectopic_likeness >= EDGEECG_PLAIN_ECTOPIC_LIKENESS &&
           as_tall_as(&confirmer->ectopic, candidate);
}

static EDGEECG_COLD uint8_t ask(const edgeecg_confirmer_t *confirmer,
                                const edgeecg_config_t *config, const edgeecg_history_t *history,
                                const edgeecg_levels_t *levels,
                                const edgeecg_candidate_t *candidate,
                                const edgeecg_opinion_t *opinion) {
    int8_t input[EDGEECG_CONFIRM_INPUT_BYTES], output;
    const int32_t upright = candidate->sign * scale_q10(candidate);
    int16_t fine[POINTS];
    cut_fine(history, candidate->tick, upright, POINTS, fine);
    for (int32_t i = 0; i < POINTS; i++) {
        input[i] = (int8_t)fine[i];
    }
    cut_coarse(history, candidate->tick, upright, input + POINTS);
    describe(confirmer, levels, candidate, opinion, input + 2 * POINTS);
    const int8_t *const inputs[] = {input, input + POINTS, input + 2 * POINTS};
    edgeecg_infer(config, config->models.confirm, EDGEECG_TAP_CONFIRM_INPUT, inputs, &output);
    return (uint8_t)(output + 128);
}

EDGEECG_COLD bool edgeecg_confirm(edgeecg_confirmer_t *confirmer, const edgeecg_config_t *config,
                                  const edgeecg_history_t *history, const edgeecg_levels_t *levels,
                                  const edgeecg_candidate_t *candidate,
                                  edgeecg_opinion_t *opinion) {
    if (plainly_no_beat(confirmer, levels, candidate)) {
        opinion->score = EDGEECG_NO_BEAT;
        return true;
    }
    const bool stands_out = opinion->sure &&
                            candidate->prominence > EDGEECG_DB(EDGEECG_PLAIN_PROMINENCE_DB) &&
                            !is_spiky(history, candidate);
    const bool may_run =
        confirmer->ran_at != history->now &&
        edgeecg_ticks_between(candidate->tick, history->now) >= EDGEECG_CONFIRM_AFTER_TICKS;
    if (!stands_out && !may_run) {
        return false;
    }
    if (!matches_a_template(confirmer, history, candidate, stands_out, opinion)) {
        if (!may_run) {
            return false;
        }
        confirmer->ran_at = history->now;
        opinion->certainty = ask(confirmer, config, history, levels, candidate, opinion);
        opinion->asked = true;
    }
    if (candidate->height > confirmer->usual.height - EDGEECG_DB(EDGEECG_CLUTTER_DB)) {
        bool strange =
            edgeecg_max(opinion->likeness, opinion->ectopic_likeness) < EDGEECG_CLUTTER_LIKENESS;
        confirmer->clutter += (2048 * strange - confirmer->clutter) >> 4;
    }
    /* A step of certainty is worth 16, so the threshold's margin only breaks ties. */
    opinion->score = 16 * (opinion->certainty - 128) + edgeecg_clamp(opinion->score >> 7, -7, 7);
    opinion->sure = opinion->certainty >= EDGEECG_CONFIRM_SURE;
    return true;
}

/* Moves a template 2^-inertia of the way to the beat. */
EDGEECG_OUTLINE void blend(edgeecg_pattern_t *shape, const int16_t *slopes, int32_t height,
                           uint32_t inertia) {
    for (int i = 0; i < TEMPLATE; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinary*): cut_fine() has set them all */
        int32_t step = (16 * slopes[i] - shape->slopes_q4[i]) >> inertia;
        shape->slopes_q4[i] = (int16_t)(shape->slopes_q4[i] + step);
    }
    shape->height += (height - shape->height) >> inertia;
}

static void follow_interval(edgeecg_confirmer_t *confirmer, bool ectopic, uint32_t ticks) {
    int32_t *mean = confirmer->after_ectopic ? &confirmer->pause
                    : ectopic                ? &confirmer->ectopic.interval
                                             : &confirmer->usual.interval;
    *mean += (edgeecg_log2_q8(ticks) - *mean) >> (*mean ? 2 : 0);
}

EDGEECG_COLD void edgeecg_confirm_add_beat(edgeecg_confirmer_t *confirmer,
                                           const edgeecg_history_t *history,
                                           const edgeecg_levels_t *levels,
                                           const edgeecg_candidate_t *beat,
                                           const edgeecg_opinion_t *opinion) {
    int16_t slopes[TEMPLATE];
    cut_fine(history, beat->tick, scale_q10(beat), TEMPLATE, slopes);
    const bool known_ectopic =
        opinion->ectopic_likeness > edgeecg_max(opinion->likeness, EDGEECG_TEMPLATE_LIKENESS);
    const bool usual = !known_ectopic && opinion->likeness >= EDGEECG_TEMPLATE_LIKENESS;
    const bool clear = opinion->sure && beat->prominence > EDGEECG_DB(EDGEECG_PLAIN_PROMINENCE_DB);
    const bool new_shape = clear && opinion->likeness < EDGEECG_PLAIN_LIKENESS;
    bool ectopic = known_ectopic;
    if (known_ectopic) {
        blend(&confirmer->ectopic, slopes, beat->height, clear ? 2 : 4);
        if (confirmer->ectopic_credit < EDGEECG_ECTOPIC_CREDIT) {
            confirmer->ectopic_credit++;
        }
    } else if (new_shape && confirmer->ectopic_credit) {
        confirmer->ectopic_credit--;
    } else if (new_shape && confirmer->usual.height) {
        blend(&confirmer->ectopic, slopes, beat->height, 0);
        confirmer->ectopic.interval = 0;
        ectopic = true;
    }
    if (levels->last_height && (usual || ectopic) && opinion->sure &&
        confirmer->last_certainty >= EDGEECG_CONFIRM_SURE) {
        follow_interval(confirmer, ectopic, beat->tick - levels->last_tick);
    }
    confirmer->after_ectopic = ectopic;
    /* Other shapes count a little, so that the usual one can change. */
    const uint32_t inertia = !confirmer->usual.height ? 0 : usual ? 3 : 5;
    blend(&confirmer->usual, slopes, beat->height, inertia);
    confirmer->amplitude += (edgeecg_log2_q8(amplitude_uv(beat)) - confirmer->amplitude) >> inertia;
    confirmer->likeness_q4 += (16 * opinion->likeness - confirmer->likeness_q4) >> 3;
    if (levels->last_height) {
        int32_t deviation =
            against_usual_rr(levels, edgeecg_ticks_between(levels->last_tick, beat->tick));
        confirmer->irregularity += (edgeecg_abs(deviation) - confirmer->irregularity) >> 3;
    }
    if ((usual || known_ectopic) && opinion->sure) {
        confirmer->anchor_tick = beat->tick;
    }
    confirmer->last_certainty = opinion->certainty;
}

#endif
