/* What the core reports. */
#ifndef EDGEECG_EVENT_H
#define EDGEECG_EVENT_H

#include <stdint.h>

typedef enum {
    EDGEECG_EVENT_FOUND = 1,      /* an R peak, at once: a beat without its class and waves */
    EDGEECG_EVENT_BEAT = 2,       /* the same beat complete, at most 2.5 s after its R peak */
    EDGEECG_EVENT_QUALITY = 3,    /* the signal's state from `sample` on; UNUSABLE before any */
    EDGEECG_EVENT_HEART_RATE = 4, /* at a usable beat */
    EDGEECG_EVENT_EPISODE = 5,    /* a rhythm finding that began at `sample` */
    EDGEECG_EVENT_IDENTITY = 6,   /* the best match so far */
    EDGEECG_EVENT_VERDICT = 7,    /* on the minute up to `sample`: twice a minute, and at a flush */
    EDGEECG_EVENT_ANSWER = 8,     /* of your own network, on the beat at or window up to `sample` */
    EDGEECG_EVENT_DETAIL = 9,     /* more about the beat at `sample`, after its BEAT event */
    EDGEECG_EVENT_ONGOING = 10,   /* an episode so far: each minute, with `totals` or `recorder` */
    EDGEECG_EVENT_BEAT_ANSWER = 11 /* as ANSWER, of your network for beats beside a sliding one */
} edgeecg_event_kind_t;

/* AAMI classes. Without a classifier every beat is N, or Q in unusable signal. */
typedef enum {
    EDGEECG_LABEL_N = 0,
    EDGEECG_LABEL_S = 1,
    EDGEECG_LABEL_V = 2,
    EDGEECG_LABEL_F = 3,
    EDGEECG_LABEL_Q = 4
} edgeecg_label_t;

typedef enum {
    EDGEECG_QUALITY_GOOD = 0,
    EDGEECG_QUALITY_NOISY = 1,    /* usable, with care */
    EDGEECG_QUALITY_UNUSABLE = 2, /* no ECG can be made out: noise, hum or a flat line */
    EDGEECG_QUALITY_GAP = 3       /* the caller flagged the samples as missing */
} edgeecg_quality_state_t;

typedef enum {
    EDGEECG_WAVE_P_ONSET = 0,
    EDGEECG_WAVE_P_PEAK = 1,
    EDGEECG_WAVE_P_OFFSET = 2,
    EDGEECG_WAVE_QRS_ONSET = 3,
    EDGEECG_WAVE_QRS_OFFSET = 4,
    EDGEECG_WAVE_T_ONSET = 5,
    EDGEECG_WAVE_T_PEAK = 6,
    EDGEECG_WAVE_T_OFFSET = 7,
    EDGEECG_WAVE_COUNT = 8
} edgeecg_wave_t;

#define EDGEECG_ABSENT (-32768)

typedef enum {
    EDGEECG_EPISODE_FREQUENT_PVC = 0, /* more than six in a minute */
    EDGEECG_EPISODE_COUPLET = 1,
    EDGEECG_EPISODE_RUN = 2,
    EDGEECG_EPISODE_BIGEMINY = 3,
    EDGEECG_EPISODE_PAUSE = 4,
    EDGEECG_EPISODE_BRADYCARDIA = 5,
    EDGEECG_EPISODE_TACHYCARDIA = 6,
    EDGEECG_EPISODE_AF = 7, /* atrial fibrillation */
    EDGEECG_EPISODE_VT = 8, /* ventricular tachycardia */
    EDGEECG_EPISODE_VF = 9, /* ventricular fibrillation or flutter */
    EDGEECG_EPISODE_ASYSTOLE = 10,
    EDGEECG_EPISODE_SVT = 11 /* supraventricular tachycardia */
} edgeecg_episode_kind_t;

typedef enum {
    EDGEECG_VERDICT_NORMAL = 0,
    EDGEECG_VERDICT_AF = 1,
    EDGEECG_VERDICT_OTHER = 2,
    EDGEECG_VERDICT_NOISY = 3, /* or too short to tell */
    EDGEECG_VERDICT_COUNT = 4
} edgeecg_verdict_kind_t;

typedef struct {
    uint8_t label;                     /* edgeecg_label_t */
    uint8_t confidence;                /* in the label, of 255; 0 without a classifier */
    uint16_t rr_ms;                    /* since the previous beat; 0 when there is none */
    int16_t q, s;                      /* input samples from the R peak; none: 0 or ABSENT */
    uint16_t qr_uv, rs_uv;             /* heights of R over Q and over S, or over the level there */
    int16_t waves[EDGEECG_WAVE_COUNT]; /* input samples from the R peak, or EDGEECG_ABSENT */
} edgeecg_beat_t;

typedef struct {
    uint8_t kind;  /* edgeecg_episode_kind_t */
    uint8_t ended; /* 0 when first recognised; 1 when it is over and its figures are final */
    uint16_t beats;
    uint32_t duration_ms;
} edgeecg_episode_t;

typedef struct {
    uint16_t person; /* index in the gallery */
    int16_t score_q15;
    uint16_t beats; /* combined into this answer */
    uint8_t accepted;
} edgeecg_identity_t;

typedef struct {
    uint8_t rhythm;     /* edgeecg_verdict_kind_t */
    uint8_t confidence; /* of 255; 0 when a rule decided, and not the network */
    uint8_t beats;      /* that it rests on */
    uint8_t seconds;    /* likewise */
} edgeecg_verdict_t;

#define EDGEECG_ANSWER_VALUES 24
#define EDGEECG_NO_LABEL 255

/* A network with more outputs than one event holds gives several in a row. */
typedef struct {
    uint8_t label;                        /* index among its classes, or EDGEECG_NO_LABEL */
    uint8_t confidence;                   /* in the label, of 255 */
    uint16_t first;                       /* the index of values[0] among its outputs */
    int8_t values[EDGEECG_ANSWER_VALUES]; /* as the network gave them */
} edgeecg_answer_t;

#define EDGEECG_DETAIL_VALUES 12

/* edgeecg_beat_t fills an event, so what a stage adds to a beat follows in one or more of these. */
typedef struct {
    uint8_t stage;  /* its number in stage_table.h */
    uint8_t count;  /* of `values` in use */
    uint16_t first; /* the index of values[0] among the stage's */
    int16_t values[EDGEECG_DETAIL_VALUES];
} edgeecg_detail_t;

/* 40 bytes with the same layout on every target. Bytes that a kind does not use are zero. */
typedef struct {
    int64_t sample; /* input samples since edgeecg_init(), gaps included */
    uint32_t kind;  /* edgeecg_event_kind_t */
    union {
        edgeecg_beat_t beat;
        uint8_t quality; /* edgeecg_quality_state_t */
        uint16_t heart_rate_bpm;
        edgeecg_episode_t episode;
        edgeecg_identity_t identity;
        edgeecg_verdict_t verdict;
        edgeecg_answer_t answer;
        edgeecg_detail_t detail;
        uint8_t bytes[28];
    } as;
} edgeecg_event_t;

#endif
