#include "image.h"

#include "../stage.h"

#if EDGEECG_HAS(EDGEECG_STAGE_IDENTITY)

#define ROWS EDGEECG_IMAGE_ROWS
#define COLUMNS EDGEECG_IMAGE_COLUMNS

typedef struct {
    int32_t x, y;
} point_t;

static int32_t inside(const edgeecg_segment_t *segment, int32_t index) {
    return edgeecg_clamp(index, 0, segment->length - 1);
}

/* The lower median of the signal from `first` to `last`, found by counting: it needs no copy. */
static int32_t median(const edgeecg_segment_t *segment, int32_t first, int32_t last) {
    int32_t lowest = INT16_MAX;
    for (int32_t i = first; i <= last; i++) {
        const int32_t value = segment->microvolts[inside(segment, i)];
        int32_t not_above = 0;
        for (int32_t j = first; j <= last; j++) {
            not_above += segment->microvolts[inside(segment, j)] <= value;
        }
        if (2 * not_above > last - first) {
            lowest = edgeecg_min(lowest, value);
        }
    }
    return lowest;
}

static void filter_outside_qrs(const edgeecg_segment_t *segment, int16_t *signal) {
    const int32_t half = EDGEECG_IMAGE_MEDIAN_TICKS / 2, qrs = EDGEECG_TICKS(EDGEECG_IMAGE_QRS_MS);
    for (int32_t i = 0; i < segment->length; i++) {
        signal[i] = (int16_t)median(segment, i - half, i + half);
    }
    for (int32_t beat = 0; beat < segment->r_count; beat++) {
        const int32_t r = segment->r_peaks[beat];
        for (int32_t i = inside(segment, r - qrs); i <= inside(segment, r + qrs); i++) {
            signal[i] = segment->microvolts[i];
        }
    }
}

static point_t level(const edgeecg_segment_t *segment, int32_t first, int32_t last) {
    const point_t point = {(first + last) >> 1, median(segment, first, last)};
    return point;
}

static int32_t on_line(point_t from, point_t to, int32_t x) {
    return from.y + (to.y - from.y) * (x - from.x) / (to.x - from.x);
}

/* Subtracts the line from `*from` to `to`, which becomes the next `*from`. */
static void remove_line(const edgeecg_segment_t *segment, int16_t *signal, point_t *from,
                        point_t to) {
    if (to.x <= from->x) {
        return;
    }
    for (int32_t x = edgeecg_max(from->x, 0); x < edgeecg_min(to.x, segment->length); x++) {
        signal[x] = (int16_t)edgeecg_clamp(signal[x] - on_line(*from, to, x), INT16_MIN, INT16_MAX);
    }
    *from = to;
}

/* The baseline runs straight from each TP segment to the PQ segment, and on to the next TP
 * segment. It is level before the first and after the last. */
static void remove_baseline(const edgeecg_segment_t *segment, int16_t *signal) {
    point_t from = {-EDGEECG_IMAGE_MAX_TICKS, 0};
    for (int32_t beat = 0; beat < segment->r_count; beat++) {
        const int32_t r = segment->r_peaks[beat];
        const point_t pq = level(segment, r - EDGEECG_TICKS(EDGEECG_IMAGE_PQ_FROM_MS),
                                 r - EDGEECG_TICKS(EDGEECG_IMAGE_PQ_TO_MS));
        if (beat == 0) {
            from.y = pq.y;
        } else {
            const int32_t rr = r - segment->r_peaks[beat - 1];
            remove_line(segment, signal, &from,
                        level(segment, r - rr * EDGEECG_IMAGE_TP_FROM_PERCENT / 100,
                              r - rr * EDGEECG_IMAGE_TP_TO_PERCENT / 100));
        }
        remove_line(segment, signal, &from, pq);
    }
    const point_t end = {segment->length, from.y};
    remove_line(segment, signal, &from, end);
}

/* Inks every pixel of the straight line between two samples; y counts rows from the bottom. */
static void join(int8_t *image, point_t from, point_t to) {
    for (int32_t x = from.x; x <= to.x; x++) {
        /* The line enters and leaves a column half a column from its middle. */
        const point_t left = {2 * from.x, from.y}, right = {2 * to.x, to.y};
        const int32_t enters = x == from.x ? from.y : on_line(left, right, 2 * x - 1);
        const int32_t leaves = x == to.x ? to.y : on_line(left, right, 2 * x + 1);
        for (int32_t y = edgeecg_min(enters, leaves); y <= edgeecg_max(enters, leaves); y++) {
            image[(ROWS - 1 - y) * COLUMNS + x] = EDGEECG_IMAGE_INK;
        }
    }
}

static void project(const edgeecg_segment_t *segment, const int16_t *signal, int8_t *image) {
    const int32_t span = segment->stop - segment->start;
    int32_t lowest = INT16_MAX;
    for (int32_t i = segment->start; i <= segment->stop; i++) {
        lowest = edgeecg_min(lowest, signal[i]);
    }
    point_t previous = {0, 0};
    for (int32_t i = 0; i <= span; i++) {
        const int32_t height = (signal[segment->start + i] - lowest) / segment->microvolts_per_row;
        const point_t pixel = {(i * (COLUMNS - 1) + span / 2) / span,
                               edgeecg_min(height + EDGEECG_IMAGE_MARGIN_ROWS, ROWS - 1)};
        if (i) {
            join(image, previous, pixel);
        }
        previous = pixel;
    }
}

static bool is_valid(const edgeecg_segment_t *segment) {
    int32_t previous = -1;
    for (int32_t beat = 0; beat < segment->r_count; beat++) {
        if (segment->r_peaks[beat] <= previous) {
            return false;
        }
        previous = segment->r_peaks[beat];
    }
    return previous < segment->length && segment->length <= EDGEECG_IMAGE_MAX_TICKS &&
           segment->start >= 0 && segment->start < segment->stop &&
           segment->stop < segment->length && segment->microvolts_per_row > 0;
}

bool edgeecg_draw_image(const edgeecg_segment_t *segment, int16_t *scratch,
                        int8_t image[ROWS * COLUMNS]) {
    if (!is_valid(segment)) {
        return false;
    }
    filter_outside_qrs(segment, scratch);
    remove_baseline(segment, scratch);
    edgeecg_zero(image, ROWS * COLUMNS);
    project(segment, scratch, image);
    return true;
}

#endif
