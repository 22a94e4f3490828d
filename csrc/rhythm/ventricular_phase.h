/* The ventricular stage's state machine: where the wearer stands with regard to VT and VF.
 *
 * Nothing but edgeecg_next_phase() changes the phase. */
#ifndef EDGEECG_VENTRICULAR_PHASE_H
#define EDGEECG_VENTRICULAR_PHASE_H

#include <stdint.h>

typedef enum {
    EDGEECG_PHASE_QUIET = 0,
    /* The network's window still holds a rhythm that was reported, and must not report it again. */
    EDGEECG_PHASE_AFTERMATH = 1,
    EDGEECG_PHASE_SUSTAINED = 2,
    EDGEECG_PHASE_ESTABLISHED = 3, /* it has lasted, so artefacts no longer end it */
    EDGEECG_PHASE_COUNT = 4
} edgeecg_phase_t;

typedef enum {
    EDGEECG_SIGN_SEEN = 0,     /* the network finds a sustained rhythm */
    EDGEECG_SIGN_LASTED = 1,   /* and has for ESTABLISHED_SECONDS */
    EDGEECG_SIGN_OBSCURED = 2, /* it finds neither that nor a recovery */
    EDGEECG_SIGN_GONE = 3,     /* recovery, slow beats, or too long without a sign */
    EDGEECG_SIGN_REPORTED = 4, /* an episode of VT or VF began or went on */
    EDGEECG_SIGN_CLEAR = 5,    /* the window holds no run */
    EDGEECG_SIGN_COUNT = 6
} edgeecg_sign_t;

static inline uint8_t edgeecg_next_phase(uint8_t phase, edgeecg_sign_t sign) {
    enum {
        QUIET = EDGEECG_PHASE_QUIET,
        AFTER = EDGEECG_PHASE_AFTERMATH,
        SUST = EDGEECG_PHASE_SUSTAINED,
        ESTAB = EDGEECG_PHASE_ESTABLISHED
    };
    /* clang-format off */
    static const uint8_t next[EDGEECG_SIGN_COUNT][EDGEECG_PHASE_COUNT] = {
        /* from:        QUIET  AFTER  SUST   ESTAB */
        /* SEEN     */ {SUST,  SUST,  SUST,  ESTAB},
        /* LASTED   */ {QUIET, AFTER, ESTAB, ESTAB},
        /* OBSCURED */ {QUIET, AFTER, AFTER, ESTAB},
        /* GONE     */ {QUIET, AFTER, AFTER, AFTER},
        /* REPORTED */ {AFTER, AFTER, SUST,  ESTAB},
        /* CLEAR    */ {QUIET, QUIET, SUST,  ESTAB},
    };
    /* clang-format on */
    return next[sign][phase];
}

#endif
