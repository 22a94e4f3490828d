#include "course.h"

#include "../stage.h"
#include "classify_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)

EDGEECG_COLD void edgeecg_course_describe(int16_t *out, const edgeecg_course_t *course,
                                          const edgeecg_shape_t *shape,
                                          const edgeecg_shape_t *usual,
                                          const edgeecg_span_t *span) {
    const int16_t *early = course->p_points[EDGEECG_P_EARLY];
    const int16_t *late = course->p_points[EDGEECG_P_LATE];
    SHOW_IF(course->left && span->before, before_over_left, span->before - course->left);
    SHOW_IF(course->left, hurry_jump, course->jump);
    SHOW(hurry_length, edgeecg_log2_q8((uint32_t)course->hurried + 1));
    SHOW(seesaw, course->seesaw >> 4);
    SHOW(unrepeated, edgeecg_change_log(course->unrepeated));
    SHOW(usual_p_likeness_to_resting,
         edgeecg_compare_p(usual->points, course->p_points[EDGEECG_P_RESTING]).likeness_q8);
    SHOW(early_p_likeness_to_late, edgeecg_compare_p(early, late).likeness_q8);
    SHOW(p_likeness_to_early, edgeecg_compare_p(shape->points, early).likeness_q8);
    SHOW(p_likeness_to_late, edgeecg_compare_p(shape->points, late).likeness_q8);
}

static void follow_hurry(edgeecg_course_t *course, const edgeecg_intervals_t *intervals,
                         int32_t interval, bool dominant) {
    const int32_t change = interval - intervals->recent[0], steady = intervals->steady >> 4;
    if (course->left) {
        if (interval > course->left - EDGEECG_HURRY_ENDS || change > EDGEECG_HURRY_BREAKS ||
            ++course->hurried == EDGEECG_HURRY_MOST_BEATS) {
            course->left = course->hurried = 0;
        }
    } else if (dominant && interval < steady - EDGEECG_HURRY_BEGINS &&
               change < -EDGEECG_HURRY_JUMPS) {
        course->left = (int16_t)steady;
        course->jump = (int16_t)change;
        course->hurried = 1;
    }
}

static void learn_p(edgeecg_course_t *course, edgeecg_p_kind_t kind, const edgeecg_shape_t *shape,
                    int32_t most_beats) {
    course->p_beats[kind] = (uint8_t)edgeecg_min(course->p_beats[kind] + 1, most_beats);
    edgeecg_blend(course->p_points[kind] + EDGEECG_SHAPE_P, shape->points + EDGEECG_SHAPE_P,
                  EDGEECG_SHAPE_P_END - EDGEECG_SHAPE_P,
                  edgeecg_quotient(4096, course->p_beats[kind]));
}

EDGEECG_COLD void edgeecg_course_add(edgeecg_course_t *course, const edgeecg_intervals_t *intervals,
                                     const edgeecg_shape_t *shape, const edgeecg_span_t *span) {
    if (!span->before) {
        return;
    }
    if (intervals->count >= 2) {
        const int16_t *recent = intervals->recent;
        const int32_t change = span->before - recent[0], last = recent[0] - recent[1];
        const int32_t size = edgeecg_min(edgeecg_abs(change), edgeecg_abs(last));
        const int32_t count = edgeecg_min(intervals->count - 1, EDGEECG_COURSE_BEATS);
        edgeecg_average(&course->seesaw,
                        edgeecg_min(size, EDGEECG_INTERVAL_STEP) * (change * last < 0 ? 1 : -1),
                        count);
        edgeecg_average(&course->unrepeated,
                        edgeecg_min(edgeecg_abs(change + last), 2 * EDGEECG_INTERVAL_STEP), count);
        follow_hurry(course, intervals, span->before, shape != NULL);
    }
    if (shape && span->after) {
        const bool early = span->before + EDGEECG_INTERVAL_NEAR < span->after;
        learn_p(course, early ? EDGEECG_P_EARLY : EDGEECG_P_LATE, shape, EDGEECG_P_TURN_BEATS);
    }
    if (shape && !course->left) {
        learn_p(course, EDGEECG_P_RESTING, shape, EDGEECG_P_RESTING_BEATS);
    }
}

#endif
