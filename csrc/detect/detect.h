/* Decides which candidates are beats.
 *
 * A judge gives each candidate a score. The best since the last beat becomes a beat when its score
 * is positive and no rival can come, or, searching back, when a beat is overdue and it fell short
 * by little. */
#ifndef EDGEECG_DETECT_H
#define EDGEECG_DETECT_H

#include "../feedback.h"
#include "../stage.h"
#include "confirm.h"
#include "levels.h"

#define EDGEECG_LEARN_MS 2000 /* the first candidate waits this long for a threshold */
#define EDGEECG_REFRACTORY_MS 210
#define EDGEECG_REFRACTORY_SHARE_Q4 10 /* of a known period, in place of that */
/* What a candidate loses for being a whole period off its time. */
#define EDGEECG_OFF_PERIOD_DB 12
#define EDGEECG_P_WAVE_MS 360
#define EDGEECG_P_WAVE_DB 3
#define EDGEECG_WEAK_DB 6
#define EDGEECG_IGNORE_DB 30 /* peaks this far below the lowest level are no candidates */
/* Nor is anything below a complex of about 20 microvolts, or of 7 once the beats prove faint. */
#define EDGEECG_FLOOR_DB 24
#define EDGEECG_FAINT_FLOOR_DB 14
#define EDGEECG_FAINT_DB 44

#define EDGEECG_SEARCH_BACK_DB 4 /* how far short it may fall */
#define EDGEECG_SEARCH_BACK_PROMINENCE_DB 12
#define EDGEECG_SEARCH_BACK_CLEAR_MS 360 /* without a better one after it, or it is a P wave */
#define EDGEECG_STALE_MS 2300            /* too old to be reported in time */
#define EDGEECG_LOST_MS 1500 /* without a beat: measure from the lowest plausible level */
#define EDGEECG_LOST_DB 17
#define EDGEECG_FORGET_MS 8000 /* without a beat: learn again */

typedef struct {
    edgeecg_candidate_t candidate;
    edgeecg_opinion_t opinion;
    /* Set when it becomes a beat. */
    uint16_t rr_ticks;
    bool steady; /* its interval and height repeat the last beat's */
} edgeecg_detection_t;

typedef struct {
    edgeecg_levels_t levels;
    bool has_best;
    edgeecg_detection_t best;
    edgeecg_peaks_t peaks;
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    int32_t period_ticks; /* from the last feedback */
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    edgeecg_confirmer_t confirmer;
#endif
} edgeecg_detector_t;

/* All that differs between deciding by the threshold, the confirming network or a period. The last
 * three speak of the detector's `best`. `until` is the time up to which its rivals have been
 * scored. */
typedef struct {
    /* May replace the threshold's `opinion`. False when the candidate must wait a frame. */
    bool (*review)(edgeecg_detector_t *detector, const edgeecg_config_t *config,
                   const edgeecg_history_t *history, const edgeecg_candidate_t *candidate,
                   edgeecg_opinion_t *opinion);
    /* With a positive score: whether it need not wait for a better one. */
    bool (*is_settled)(edgeecg_detector_t *detector, uint32_t now, uint32_t until);
    /* With none, when a beat is overdue: whether it will do. */
    bool (*will_do)(const edgeecg_detector_t *detector, uint32_t until);
    /* It has become a beat. Says how the levels should take it, before they do. */
    edgeecg_weight_t (*accept)(edgeecg_detector_t *detector, const edgeecg_history_t *history);
} edgeecg_judge_t;

/* Begins a stretch of signal at `tick`. The levels outlast a gap. */
static inline void edgeecg_detect_start(edgeecg_detector_t *detector, uint32_t tick) {
    edgeecg_levels_restart(&detector->levels, tick);
    detector->has_best = false;
    detector->peaks.last_energy = 0;
    detector->peaks.top = 0;
    detector->peaks.count = 0;
}

/* Makes the detector learn its levels again. */
static inline void edgeecg_detect_forget(edgeecg_detector_t *detector) {
    detector->levels.level = detector->levels.trusted = 0;
    detector->peaks.background = 0;
    detector->has_best = false;
}

/* Queues the peak that edgeecg_peaks() has just given. */
static inline void edgeecg_detect_queue_peak(edgeecg_detector_t *detector) {
    detector->peaks.count++;
}

/* The signal is good, so the present level is one to fall back on. */
static inline void edgeecg_detect_trust_level(edgeecg_detector_t *detector) {
    detector->levels.trusted = detector->levels.level;
}

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
static inline void edgeecg_detect_take_feedback(edgeecg_detector_t *detector,
                                                const edgeecg_feedback_t *feedback) {
    detector->period_ticks = feedback->period_ticks;
}
#endif

/* The next beat that the queued candidates reveal, or NULL. Call it after every frame until it
 * gives NULL. `ending` says that no more signal will come, so that learning cannot wait. */
const edgeecg_detection_t *edgeecg_detect(edgeecg_detector_t *detector,
                                          const edgeecg_config_t *config,
                                          const edgeecg_history_t *history, bool ending);

static inline bool edgeecg_detect_considers(const edgeecg_detector_t *detector, int32_t height) {
    const edgeecg_levels_t *levels = &detector->levels;
    const bool faint = levels->level > 0 && levels->level < EDGEECG_DB(EDGEECG_FAINT_DB);
    return height >= edgeecg_levels_lowest(levels) - EDGEECG_DB(EDGEECG_IGNORE_DB) &&
           height >= (faint ? EDGEECG_DB(EDGEECG_FAINT_FLOOR_DB) : EDGEECG_DB(EDGEECG_FLOOR_DB));
}

#endif
