#include "average.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_IDENTITY)

#define POINTS EDGEECG_AVERAGE_POINTS
#define WINDOW EDGEECG_TICKS(EDGEECG_CENTRE_WINDOW_MS)
#define SHIFT EDGEECG_TICKS(EDGEECG_CENTRE_SHIFT_MS)
#define REACH (WINDOW + SHIFT)
#define ONE_Q6 64

typedef struct {
    int32_t sum, count; /* of the values between the quartiles */
    int32_t range;
} middle_t;

static middle_t middle_half(const int16_t *values, int count) {
    int16_t sorted[EDGEECG_AVERAGE_BEATS];
    sorted[0] = values[0];
    for (int i = 1; i < count; i++) {
        int at = i;
        for (; at > 0 && sorted[at - 1] > values[i]; at--) {
            sorted[at] = sorted[at - 1];
        }
        sorted[at] = values[i];
    }
    const int first = count >> 2, last = count - 1 - first;
    middle_t middle = {0, last - first + 1, sorted[last] - sorted[first]};
    for (int i = first; i <= last; i++) {
        middle.sum += sorted[i];
    }
    return middle;
}

/* In ticks from the R peak, found by mean shift under a parabolic window. */
static int32_t centre_q6(const edgeecg_history_t *history, uint32_t tick) {
    const int16_t *x = edgeecg_history_span(history, tick, -REACH - 1);
    int32_t steepest = 1;
    for (int32_t at = 0; at <= 2 * REACH; at++) {
        steepest = edgeecg_max(steepest, edgeecg_abs(x[at + 2] - x[at]));
    }
    const int32_t gain_q16 = (255 << 16) / steepest;
    uint16_t squares[2 * REACH + 1];
    for (int32_t at = 0; at <= 2 * REACH; at++) {
        const int32_t slope = (edgeecg_abs(x[at + 2] - x[at]) * gain_q16 + 32768) >> 16;
        squares[at] = (uint16_t)(slope * slope);
    }
    int32_t centre = 0;
    for (int round = 0; round < EDGEECG_CENTRE_ROUNDS; round++) {
        int32_t mass = 1, moment = 0;
        for (int32_t at = (centre >> 6) - WINDOW + 1; at <= (centre >> 6) + WINDOW; at++) {
            const int32_t distance = at * ONE_Q6 - centre, edge = WINDOW * ONE_Q6;
            /* weight < 2^16 and distance <= 2^10 in the window, which has 16 ticks a side. */
            const int32_t weight =
                (squares[REACH + at] * ((edge * edge - distance * distance) >> 12)) >> 8;
            mass += weight;
            moment += weight * distance;
        }
        centre = edgeecg_clamp(centre + moment / mass, -SHIFT * ONE_Q6, SHIFT * ONE_Q6);
    }
    return centre;
}

static int32_t stretch_q10(const edgeecg_average_t *average) {
    const middle_t rr = middle_half(average->rr_ticks, average->count);
    const int32_t neutral = rr.count * EDGEECG_TICKS(EDGEECG_STRETCH_NEUTRAL_RR_MS);
    /* Seven intervals of at most 300 ticks sum to less than 2^12. */
    return (int32_t)edgeecg_sqrt(((uint32_t)rr.sum << 20) / (uint32_t)neutral);
}

/* In ticks from the centre. */
static int32_t point_q6(int32_t point, int32_t stretch) {
    const int32_t half = EDGEECG_AVERAGE_QRS_POINTS / 2;
    const int32_t from = EDGEECG_TICKS(EDGEECG_STRETCH_FROM_MS);
    const int32_t index = point - EDGEECG_AVERAGE_P_POINTS - half;
    const int32_t ticks = 2 * index - edgeecg_clamp(index, -half, half);
    return ticks <= from ? ticks * ONE_Q6 : from * ONE_Q6 + (((ticks - from) * stretch) >> 4);
}

static int32_t interpolate(const edgeecg_history_t *history, uint32_t tick, int32_t offset_q6) {
    const int32_t whole = offset_q6 >> 6, part = offset_q6 - whole * ONE_Q6;
    const int16_t *x = edgeecg_history_span(history, tick, whole);
    return x[0] + (x[1] - x[0]) * part / ONE_Q6;
}

void edgeecg_average_add(edgeecg_average_t *average, const edgeecg_history_t *history,
                         const edgeecg_qrs_t *qrs) {
    const int slot = average->next;
    average->next = (uint8_t)(slot + 1 == EDGEECG_AVERAGE_BEATS ? 0 : slot + 1);
    average->count = (uint8_t)edgeecg_min(average->count + 1, EDGEECG_AVERAGE_BEATS);
    average->rr_ticks[slot] = (int16_t)edgeecg_clamp((qrs->rr_ticks + qrs->next_rr_ticks) >> 1,
                                                     EDGEECG_TICKS(EDGEECG_STRETCH_MIN_RR_MS),
                                                     EDGEECG_TICKS(EDGEECG_STRETCH_MAX_RR_MS));

    const int32_t centre = centre_q6(history, qrs->tick), stretch = stretch_q10(average);
    int32_t sum = 0;
    for (int32_t point = 0; point < POINTS; point++) {
        const int32_t value = interpolate(history, qrs->tick, centre + point_q6(point, stretch));
        average->microvolts[point][slot] = (int16_t)value;
        sum += value;
    }
    const int32_t mean = sum / POINTS;
    for (int point = 0; point < POINTS; point++) {
        int16_t *value = &average->microvolts[point][slot];
        *value = (int16_t)edgeecg_clamp(*value - mean, -INT16_MAX, INT16_MAX);
    }
}

bool edgeecg_average_beat(const edgeecg_average_t *average, int8_t beat[POINTS]) {
    int32_t sums[POINTS], baseline = 0, peak = 1;
    uint64_t spread = 0;
    for (int point = 0; point < POINTS; point++) {
        const middle_t middle = middle_half(average->microvolts[point], average->count);
        const uint32_t range = (uint32_t)(middle.range * middle.count);
        sums[point] = middle.sum;
        spread += (uint64_t)range * range;
    }
    for (int point = 0; point < EDGEECG_AVERAGE_BASELINE_POINTS; point++) {
        baseline += sums[EDGEECG_AVERAGE_P_POINTS + point];
    }
    baseline /= EDGEECG_AVERAGE_BASELINE_POINTS;

    uint64_t power = 0;
    for (int point = 0; point < POINTS; point++) {
        power += (uint64_t)((int64_t)sums[point] * sums[point]);
        sums[point] -= baseline;
        peak = edgeecg_max(peak, edgeecg_abs(sums[point]));
    }
    if (spread * EDGEECG_AVERAGE_AGREEMENT >= power * average->count) {
        return false;
    }

    /* A sum has at most 7 values, so it is below 2^19; afterwards 80 squares are below 2^29. */
    int32_t energy = 0;
    for (int point = 0; point < POINTS; point++) {
        sums[point] = sums[point] * 2048 / peak;
        energy += sums[point] * sums[point];
    }
    const int32_t rms_q2 = (int32_t)edgeecg_sqrt((uint32_t)(energy / POINTS * 16));
    const int32_t gain_q16 = (EDGEECG_AVERAGE_RMS << 18) / edgeecg_max(rms_q2, 1);
    for (int point = 0; point < POINTS; point++) {
        beat[point] = (int8_t)edgeecg_clamp((sums[point] * gain_q16 + 32768) >> 16, -127, 127);
    }
    return true;
}

#endif
