/* What the core's calls return. */
#ifndef EDGEECG_ERROR_H
#define EDGEECG_ERROR_H

typedef enum {
    EDGEECG_OK = 0,
    EDGEECG_ERROR_ARGUMENT = -1, /* a required pointer is NULL, or a buffer too small */
    EDGEECG_ERROR_RATE = -2,     /* rate_millihz is out of range */
    EDGEECG_ERROR_GAIN = -3,     /* nanovolts_per_count is out of range */
    EDGEECG_ERROR_MODEL = -4,    /* a model does not fit its stage, or that is left out */
    EDGEECG_ERROR_ARENA = -5,    /* the arena is too small or not 4-byte aligned */
    EDGEECG_ERROR_STATE = -6,    /* a saved state is damaged, or of another build or config */
    EDGEECG_ERROR_RECORDER = -7, /* the recorder's config is absent, or cannot be used */
    EDGEECG_ERROR_STORE = -8     /* the recorder's store cannot be read */
} edgeecg_error_t;

#endif
