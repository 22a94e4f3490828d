/* The grave rhythms: ventricular tachycardia (VT), fibrillation (VF), and asystole.
 *
 * They are found from the signal itself, since beats may not be. Once a second, unless the beats
 * are plain, a network reads the last seconds. It says whether they end in a ventricular rhythm,
 * whether that is fibrillation, whether they hold a short run, and whether they hold no beat. Its
 * last answer is whether they lack any sign of another rhythm: artefacts such as chest compressions
 * start no episode, but neither do they end one. */
#ifndef EDGEECG_VENTRICULAR_H
#define EDGEECG_VENTRICULAR_H

#include "../detect/detect.h"
#include "../detect/qrs.h"
#include "../feedback.h"
#include "finding.h"
#include "heart.h"
#include "ventricular_phase.h"
#include "window.h"

/* The network's outputs, each a probability. */
typedef enum {
    EDGEECG_PROBABILITY_SUSTAINED = 0,
    EDGEECG_PROBABILITY_FIBRILLATION = 1,
    EDGEECG_PROBABILITY_RUN = 2,
    EDGEECG_PROBABILITY_SILENCE = 3,
    EDGEECG_PROBABILITY_NO_RECOVERY = 4,
    EDGEECG_PROBABILITY_COUNT = 5
} edgeecg_probability_t;

/* Limits for those, of 256. All but the run and the silence are averaged over about two seconds. */
#define EDGEECG_SUSTAINED_BEGINS 180
#define EDGEECG_SUSTAINED_ENDS 160
/* Once established, a sustained rhythm ends only by recovery, or when it has long been obscured. */
#define EDGEECG_ESTABLISHED_SECONDS 16
#define EDGEECG_RECOVERED 50
#define EDGEECG_OBSCURED_SECONDS 60
#define EDGEECG_FIBRILLATION_BEGINS 176
#define EDGEECG_FIBRILLATION_ENDS 128
/* Answers beyond those add up, and so much changes an episode's kind. VT often decays into VF, and
 * VF seldom turns into VT. */
#define EDGEECG_BECOMES_VF 120
#define EDGEECG_BECOMES_VT 2000
/* A signal that repeats this well, and more slowly than this, is no VF. */
#define EDGEECG_REGULAR_MATCH_Q8 190
#define EDGEECG_FIBRILLATION_SLOWEST_MS 300
#define EDGEECG_RUN_IS_REAL 128 /* when the labels show it too */
#define EDGEECG_RUN_IS_SURE 235 /* when they do not */
#define EDGEECG_SILENCE_BEGINS 176
#define EDGEECG_SILENCE_ENDS 96

/* A plain beat is a sure N or S of the usual shape. It is slow, or else narrow and not much faster
 * than the plain beats before it. */
#define EDGEECG_SURE_BEAT 230 /* of 255 */
#define EDGEECG_VT_INTERVAL_MS 600
#define EDGEECG_NARROW_INTERVAL_MS 350
#define EDGEECG_NARROW_WIDTH_Q8 256
#define EDGEECG_USUAL_DISTANCE_Q8 112
#define EDGEECG_SUDDEN_Q8 100 /* of an octave */
/* The rhythm is in doubt after so many beats that are not plain, recent tall peaks that were no
 * beats, or milliseconds without a beat. The network then runs for DOUBT_SECONDS. */
#define EDGEECG_ODD_BEATS 3
#define EDGEECG_SPARE_PEAKS 3
#define EDGEECG_SPARE_PEAK_DB 4
#define EDGEECG_OVERDUE_MS 2500
#define EDGEECG_DOUBT_SECONDS 2
/* So it is when a sustained rhythm is this likely, of 256. Training needs a blank model's 128 to
 * be. */
#define EDGEECG_SUSTAINED_DOUBT 96

/* So many sure beats in a row, each too slow for VT and with no tall peak between, are another
 * rhythm, however wide they are: a blocked bundle branch, or a pacemaker. So are slightly
 * faster ones that keep the wearer's own rate. */
#define EDGEECG_SLOW_BEATS 4
#define EDGEECG_USUAL_SHORTEST_MS 500
#define EDGEECG_USUAL_RATE_Q8 64 /* of an octave */
#define EDGEECG_SLOW_LONGEST_MS 1600

/* A sudden, lasting change to wide and regular beats at over 100 a minute is VT. After so many of
 * them, the network need only think it possible. Any other beat takes some off their count. */
#define EDGEECG_WIDE_BEATS 8
#define EDGEECG_WIDE_SETBACK 3
#define EDGEECG_REGULAR_Q8 40
#define EDGEECG_SUSTAINED_POSSIBLE 40

#define EDGEECG_VT_BEATS 3
#define EDGEECG_SURE_LABEL 200 /* of 255 */
/* One interval of a run may be this long. Their mean is held to VT_INTERVAL_MS. */
#define EDGEECG_VT_SLOWEST_MS 680
#define EDGEECG_RUN_SECONDS 3 /* for which a run waits for the network */
#define EDGEECG_RUNS_JOIN_MS 1500
#define EDGEECG_SHORTEST_EPISODE_MS 300
#define EDGEECG_RUN_LEAST_V_Q8 128
#define EDGEECG_ASYSTOLE_MS 4000
#define EDGEECG_QUIET_UV 40              /* a larger mean is the noise of a loose lead */
#define EDGEECG_QUIET_WITH_SPIKES_UV 160 /* tall peaks that were no beats, as of a pacemaker */
#define EDGEECG_DETECTION_MS 500         /* a beat this recent may be yet to be detected */
#define EDGEECG_FAINT_BEAT_Q8 512 /* a beat this far below the usual height ends no asystole */

/* Faster than this, the detector needs the period to find every beat. */
#define EDGEECG_TOO_FAST_MS 260
#define EDGEECG_TOO_FAST_MATCH_Q8 150

#define EDGEECG_VENTRICULAR_SECONDS 5 /* that fill the window */
#define EDGEECG_WARM_UP_SECONDS 3     /* of a stretch */

/* A run is proven by sure labels from its start in good signal on, or else by the network. */
typedef enum {
    EDGEECG_RUN_DOUBTFUL = 0,
    EDGEECG_RUN_PROVEN = 1
} edgeecg_run_proof_t;

/* V beats in a row. */
typedef struct {
    uint32_t beats;
    edgeecg_moment_t first, last;
} edgeecg_run_t;

#define EDGEECG_LOUD_Q8 400 /* a mean size less far below the beats' height disturbs the heart */
/* Without a heart that was seen recently, the network must be this sure for so long. */
#define EDGEECG_SUSTAINED_SURE 225
#define EDGEECG_SURE_SECONDS 7

typedef struct {
    uint8_t phase;                     /* edgeecg_phase_t */
    uint8_t run_proof, fast_run_proof; /* edgeecg_run_proof_t */

    uint8_t seconds;               /* of this stretch, up to WARM_UP_SECONDS */
    uint8_t lasted, obscured;      /* seconds of the sustained rhythm, and since it was last seen */
    uint8_t doubt_seconds;         /* for which it is still to run */
    uint8_t odd_beats, slow_beats; /* in a row */
    uint8_t wide_beats;
    uint8_t sure_seconds; /* of the network, in a row */
    uint8_t run_seconds;  /* for which `fast_run` still waits */
    uint8_t idle;         /* seconds in which the episode found nothing */
    edgeecg_heart_t heart;
    uint8_t probabilities[EDGEECG_PROBABILITY_COUNT];
    int16_t last_interval; /* 256 log2 of its milliseconds */
    int16_t other_kind;    /* the evidence that the episode is VF and not VT, or the reverse */
    uint16_t period_ticks; /* for the detector to go by; 0 while it needs none */
    /* These lose a quarter each second. A sustained rhythm adds nothing, so it cannot feed on
     * itself. */
    int16_t spare_peaks_q8, fading_q8[EDGEECG_FADING_COUNT];
    uint32_t lost_ms; /* by which time is ahead of the ticks, since gaps have none; wraps */
    edgeecg_habits_t habits;
    edgeecg_moment_t last_beat;                            /* that was not faint */
    edgeecg_moment_t moments[EDGEECG_VENTRICULAR_SECONDS]; /* the last seconds, newest first */
    edgeecg_run_t run, fast_run; /* the present one, and the last that was fast and long */
    edgeecg_finding_t episode;
} edgeecg_ventricular_t;

/* What the stream knows of the second that has just ended. */
typedef struct {
    int64_t sample;
    bool unusable, lead_off;
    bool hides; /* it had clipping or filler, in which a beat could lie */
} edgeecg_second_t;

typedef enum {
    EDGEECG_BEAT_ADMITTED,
    EDGEECG_BEAT_REFUSED,         /* a faint one in asystole is no beat */
    EDGEECG_BEAT_REVEALS_ASYSTOLE /* it ends a pause that no second had shown to be one */
} edgeecg_admission_t;

#define EDGEECG_VENTRICULAR_LAYOUT                                                                 \
    {2, EDGEECG_PROBABILITY_COUNT, EDGEECG_WINDOW_BYTES, EDGEECG_WINDOW_BYTES}

static inline bool edgeecg_ventricular_in(const edgeecg_ventricular_t *stage,
                                          edgeecg_episode_kind_t kind) {
    return stage->episode.reported && stage->episode.kind == kind;
}

static inline bool edgeecg_ventricular_sustained(const edgeecg_ventricular_t *stage) {
    return stage->phase >= EDGEECG_PHASE_SUSTAINED;
}

/* In a sustained rhythm, of 255. */
static inline uint8_t edgeecg_ventricular_confidence(const edgeecg_ventricular_t *stage) {
    return stage->probabilities[EDGEECG_PROBABILITY_SUSTAINED];
}

/* Writes its fields of the feedback. */
static inline void edgeecg_ventricular_feedback(const edgeecg_ventricular_t *stage,
                                                edgeecg_feedback_t *feedback) {
    feedback->period_ticks = stage->period_ticks;
    feedback->sustained = edgeecg_ventricular_sustained(stage);
    feedback->grave =
        feedback->sustained || edgeecg_ventricular_in(stage, EDGEECG_EPISODE_ASYSTOLE);
}

/* A stretch of signal begins. It is `joined` to the last when the gap was brief. */
void edgeecg_ventricular_start(edgeecg_ventricular_t *stage, int64_t sample, uint32_t tick,
                               uint32_t gap_ms, bool joined);

/* Takes each peak that may be a beat, with the detector's level. */
static inline void edgeecg_ventricular_peak(edgeecg_ventricular_t *stage, int32_t height,
                                            int32_t level) {
    if (level && height > level - EDGEECG_DB(EDGEECG_SPARE_PEAK_DB)) {
        stage->spare_peaks_q8 = (int16_t)edgeecg_min(stage->spare_peaks_q8 + 256, INT16_MAX);
    }
}

/* Takes each detection at once. `linked` says that the signal since the last one was usable. */
edgeecg_admission_t edgeecg_ventricular_admit(edgeecg_ventricular_t *stage,
                                              const edgeecg_config_t *config,
                                              const edgeecg_detection_t *detection,
                                              edgeecg_quality_state_t quality, int64_t sample,
                                              bool linked);

/* Takes each complete beat in usable signal. True when it is part of a sustained rhythm. */
bool edgeecg_ventricular_beat(edgeecg_ventricular_t *stage, const edgeecg_qrs_t *qrs,
                              int32_t width_q8, int32_t distance_q8, const edgeecg_event_t *event);

/* This and the next return whether the second has VT, VF or asystole. */
bool edgeecg_ventricular_second(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                                const edgeecg_history_t *history, const edgeecg_second_t *second);

/* The stretch of signal ends at `sample`, which was `invented_ms` before `tick`. */
bool edgeecg_ventricular_end(edgeecg_ventricular_t *stage, const edgeecg_config_t *config,
                             int64_t sample, uint32_t tick, uint32_t invented_ms);

/* The gap after it is no longer brief. */
static inline void edgeecg_ventricular_finish(edgeecg_ventricular_t *stage,
                                              const edgeecg_config_t *config) {
    edgeecg_finding_finish(config, &stage->episode);
}

#endif
