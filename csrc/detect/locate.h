/* Finds R, Q and S in the conditioned signal, near a peak of the energy. */
#ifndef EDGEECG_LOCATE_H
#define EDGEECG_LOCATE_H

#include <stdbool.h>

#include "../signal/history.h"

#define EDGEECG_R_SEARCH_MS 50   /* either side of the energy's centre */
#define EDGEECG_R_BASELINE_MS 90 /* the baseline is taken this far either side */
#define EDGEECG_QS_SEARCH_MS 80  /* either side of R */

/* A possible beat. Fields that edgeecg_qrs_t has too mean the same. */
typedef struct {
    uint32_t tick;
    uint16_t qr_uv, rs_uv;
    int8_t q_ticks, s_ticks, eighths;
    int8_t sign;        /* 1 when R points up, -1 when down */
    int16_t height;     /* 256 log2 of the energy */
    int16_t prominence; /* of the height over the background */
} edgeecg_candidate_t;

/* Moves `qrs` from the centre of its wave to R, and sets its shape. R is the largest deflection.
 * So that the mark stays on one of two like waves, one in the usual direction can count twice:
 * SCALE + polarity against SCALE - polarity, which is a mean of the beats' signs, of 256. */
#define EDGEECG_POLARITY_SCALE 640
void edgeecg_locate(const edgeecg_history_t *history, int32_t polarity, edgeecg_candidate_t *qrs);

/* An input that jumps and then stays put, or the reverse, is an electrode and no heart. */
static inline bool edgeecg_is_edge_of_flat_line(const edgeecg_candidate_t *candidate,
                                                uint32_t still_frames) {
    const int32_t qr_uv = candidate->qr_uv, rs_uv = candidate->rs_uv;
    /* Still now, or in three frames just before the peak. A clipped beat is neither. */
    return ((still_frames & 1) || (~still_frames << 24) >> 29 == 0) &&
           (3 * qr_uv < rs_uv || 3 * rs_uv < qr_uv);
}

#endif
