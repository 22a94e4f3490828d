#include "repeat.h"

#include "../stage.h"

#if EDGEECG_REPEATS

static bool spend(edgeecg_credit_t *credit) {
    return credit->left && credit->left--;
}

static void charge_odd_beat(edgeecg_credit_t *credit) {
    credit->left = (uint8_t)edgeecg_max(credit->left - EDGEECG_REPEAT_ODD_COST, 0);
}

static void renew(edgeecg_credit_t *credit, int32_t most) {
    credit->left = credit->granted =
        (uint8_t)edgeecg_clamp(2 * credit->granted, EDGEECG_REPEAT_FIRST_CREDIT, most);
}

/* Also adds the wave to the mean, which begins with the first. */
static bool is_ordinary(int16_t *mean_q8, int32_t likeness_q8, int32_t slack_q8, bool first) {
    const int32_t unlike_q8 = 256 - likeness_q8, mean = first ? unlike_q8 : *mean_q8;
    *mean_q8 = (int16_t)(mean + ((unlike_q8 - mean) >> EDGEECG_REPEAT_UNLIKE_BEATS_LOG2));
    return unlike_q8 < 2 * mean + slack_q8;
}

EDGEECG_COLD void edgeecg_repeat_judge(edgeecg_precedent_t precedents[EDGEECG_TEMPLATES],
                                       const edgeecg_classifier_t *classifier,
                                       const edgeecg_measures_t *beat, bool af_in_doubt,
                                       edgeecg_repeat_t *repeat) {
    edgeecg_precedent_t *precedent = &precedents[beat->match - classifier->templates];
    const bool first = beat->match->beats == 1, usual = beat->match == beat->dominant;
    if (first) {
        edgeecg_zero(precedent, sizeof *precedent);
    }
    const int16_t *own = beat->shape->points, *like = beat->match->shape.points;
    const int32_t p_q8 = usual ? beat->p.likeness_q8 : edgeecg_compare_p(own, like).likeness_q8;
    const int32_t t_q8 = usual ? beat->t.likeness_q8 : edgeecg_compare_t(own, like).likeness_q8;
    const bool ordinary_p =
        is_ordinary(&precedent->p_unlike_q8, p_q8, EDGEECG_REPEAT_P_SLACK_Q8, first);
    const bool ordinary_t =
        is_ordinary(&precedent->t_unlike_q8, t_q8, EDGEECG_REPEAT_T_SLACK_Q8, first);

    const edgeecg_intervals_t *intervals = &classifier->intervals;
    const int32_t before = beat->span.before, after = beat->span.after;
    if (!before || !intervals->count) {
        return;
    }
    const int32_t steady = (intervals->steady_count ? intervals->steady : intervals->mean) >> 4;
    repeat->precedent = precedent;
    repeat->usual = usual;
    repeat->before = (int16_t)before;
    repeat->steady = (int16_t)steady;
    repeat->centre_q4 = (int16_t)beat->centre_q4;
    repeat->punctual = ordinary_p && before > steady - EDGEECG_REPEAT_EARLY &&
                       before > after - EDGEECG_REPEAT_BEFORE_PAUSE;

    const bool near = beat->distance_q8 < EDGEECG_REPEAT_DISTANCE_Q8;
    const int32_t later = before - precedent->before;
    const bool in_time =
        later > -EDGEECG_REPEAT_COUPLING &&
        (precedent->label == EDGEECG_LABEL_N ? repeat->punctual
                                             : !usual && later < EDGEECG_REPEAT_COUPLING);
    repeat->may_set_label = near && after;
    repeat->takes_label = repeat->may_set_label && in_time && spend(&precedent->label_credit);

    const bool clear_p = precedent->p_unlike_q8 < EDGEECG_REPEAT_P_CLEAR_Q8;
    const bool own_p =
        precedent->limits.has_p && (before <= steady - EDGEECG_REPEAT_OWN_P ||
                                    (clear_p && p_q8 < EDGEECG_REPEAT_P_LIKENESS_Q8));
    const int32_t enough = usual ? EDGEECG_REPEAT_LIMITS_BEATS : EDGEECG_REPEAT_OTHER_LIMITS_BEATS;
    repeat->may_set_limits =
        near && ordinary_p && ordinary_t && !own_p && beat->match->beats >= enough;
    /* Where the stretch before the complex begins or ceases to repeat, P may have come back. */
    const bool changed = edgeecg_abs(precedent->p_unlike_q8 - precedent->p_unlike_then_q8) >
                         EDGEECG_REPEAT_P_CHANGE_Q8;
    const bool seeks_p = !precedent->limits.has_p && usual && (af_in_doubt || changed);
    repeat->same_rate = edgeecg_abs(steady - precedent->steady) < EDGEECG_REPEAT_RATE;
    repeat->takes_limits =
        repeat->may_set_limits && !seeks_p && repeat->same_rate && spend(&precedent->limits_credit);
    if (!repeat->may_set_limits) {
        charge_odd_beat(&precedent->limits_credit);
    }
}

EDGEECG_COLD void edgeecg_repeat_label(const edgeecg_repeat_t *repeat, edgeecg_class_t *beat) {
    if (!repeat->may_set_label) {
        return;
    }
    edgeecg_precedent_t *precedent = repeat->precedent;
    const bool same = beat->label == precedent->label, is_v = beat->label == EDGEECG_LABEL_V;
    if (repeat->takes_label) {
        beat->label = precedent->label;
        beat->confidence = precedent->confidence;
    } else if (repeat->punctual || is_v || precedent->label != EDGEECG_LABEL_N) {
        const bool fit = beat->confidence >= EDGEECG_REPEAT_SURE &&
                         (is_v || (beat->label == EDGEECG_LABEL_N && repeat->punctual));
        /* An unfit answer takes several to make up for: its like may hide among the fit ones. */
        precedent->streak = (int8_t)(!fit ? -EDGEECG_REPEAT_SETBACK
                                          : edgeecg_min(precedent->streak + 1, same ? 2 : 1));
        renew(&precedent->label_credit, precedent->streak == 2 ? EDGEECG_REPEAT_MOST_CREDIT : 0);
        precedent->label = is_v ? EDGEECG_LABEL_V : EDGEECG_LABEL_N;
        precedent->confidence = beat->confidence;
        precedent->before = repeat->before;
    } else if (!same) {
        charge_odd_beat(&precedent->label_credit);
    }
}

/* The precedent's limits as they would lie in this beat. */
static void expect(const edgeecg_repeat_t *repeat, edgeecg_limits_t *limits) {
    const edgeecg_precedent_t *precedent = repeat->precedent;
    const int32_t shift_q8 = 16 * EDGEECG_TICK_MS * (repeat->centre_q4 - precedent->centre_q4);
    /* Limits are below 2^18, and two intervals within 2^12 of each other. */
    const int32_t slower = repeat->steady - precedent->steady;
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        const int32_t ms_q8 = precedent->limits.ms_q8[wave];
        const int32_t stretch = wave < EDGEECG_WAVE_T_ONSET ? 0 : ms_q8 * slower;
        limits->ms_q8[wave] = ms_q8 + (stretch >> EDGEECG_REPEAT_QT_LOG2) + shift_q8;
    }
    limits->has_p = precedent->limits.has_p;
    limits->has_t = precedent->limits.has_t;
}

EDGEECG_COLD void edgeecg_repeat_limits(const edgeecg_repeat_t *repeat, edgeecg_limits_t *limits) {
    if (!repeat->may_set_limits) {
        return;
    }
    edgeecg_precedent_t *precedent = repeat->precedent;
    edgeecg_limits_t *known = &precedent->limits;
    if (repeat->takes_limits) {
        expect(repeat, limits);
        return;
    }
    expect(repeat, known);
    int32_t moved_q8 = 0;
    for (int wave = limits->has_p ? 0 : EDGEECG_WAVE_QRS_ONSET; wave < EDGEECG_WAVE_COUNT; wave++) {
        moved_q8 = edgeecg_max(moved_q8, edgeecg_abs(limits->ms_q8[wave] - known->ms_q8[wave]));
    }
    const bool same_p = limits->has_p == known->has_p, same_t = limits->has_t == known->has_t;
    const bool confirmed = precedent->steady && same_p && same_t && !limits->doubtful &&
                           moved_q8 < 256 * EDGEECG_REPEAT_AGREE_MS;
    renew(&precedent->limits_credit, confirmed ? EDGEECG_REPEAT_MOST_CREDIT
                                     : precedent->steady || !repeat->usual
                                         ? EDGEECG_REPEAT_LEAST_CREDIT
                                         : 0);
    /* The mean of two measurements at one rate has less of their noise. */
    for (int wave = 0; wave < EDGEECG_WAVE_COUNT; wave++) {
        const bool halfway = repeat->same_rate && (wave < EDGEECG_WAVE_QRS_ONSET ? same_p : same_t);
        known->ms_q8[wave] += (limits->ms_q8[wave] - known->ms_q8[wave]) >> halfway;
    }
    known->has_p = limits->has_p;
    known->has_t = limits->has_t;
    precedent->steady = repeat->steady;
    precedent->p_unlike_then_q8 = precedent->p_unlike_q8;
    precedent->centre_q4 = repeat->centre_q4;
}

#endif
