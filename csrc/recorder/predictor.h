/* Foretells each change of the signal from the last four, and how far off that will be. A reader of
 * the log does the same, so every step here is part of the stored format. Sums may wrap. */
#ifndef EDGEECG_RECORDER_PREDICTOR_H
#define EDGEECG_RECORDER_PREDICTOR_H

#include "coder.h"

#define EDGEECG_PREDICTOR_TAPS 4
#define EDGEECG_PREDICTOR_LEARNS_EVERY 64 /* samples */

/* A page's head states these, each with its spread, and the weights without their low bits. */
#define EDGEECG_HEAD_STEP_SPREAD 2
#define EDGEECG_HEAD_LEVEL_SPREAD 11
#define EDGEECG_HEAD_SPREAD 6
#define EDGEECG_HEAD_DROPPED_BITS 7

/* Four changes, each held to 16 bits. The newer of two is in the low half. */
typedef struct {
    uint32_t newer, older;
} edgeecg_changes_t;

/* What changes with every sample. */
typedef struct {
    edgeecg_changes_t changes;
    uint32_t size_q9; /* of the miss that is expected */
} edgeecg_recent_changes_t;

/* A guess, and how it turned out. */
typedef struct {
    edgeecg_changes_t changes;
    uint32_t folded, spread; /* of its miss */
} edgeecg_lesson_t;

typedef struct {
    int16_t weights_q12[EDGEECG_PREDICTOR_TAPS];
    uint32_t usual_q7; /* a mean of `size_q9` that steep waves hardly move */
} edgeecg_predictor_t;

EDGEECG_INLINE void edgeecg_begin_changes(const edgeecg_predictor_t *predictor,
                                          edgeecg_recent_changes_t *recent) {
    recent->changes.newer = recent->changes.older = 0;
    recent->size_q9 = 4 * predictor->usual_q7;
}

EDGEECG_INLINE int32_t edgeecg_change_at(const edgeecg_changes_t *changes, int tap) {
    return (int16_t)((tap < 2 ? changes->newer : changes->older) >> 16 * (tap % 2));
}

EDGEECG_INLINE uint32_t edgeecg_guess(const edgeecg_predictor_t *predictor,
                                      const edgeecg_changes_t *changes) {
#ifdef EDGEECG_ARM_DSP
    int32_t first, second;
    EDGEECG_LOAD_WORDS(first, second, predictor->weights_q12);
    const int32_t half = EDGEECG_MUL(smuad, changes->newer, first);
    const uint32_t sum = (uint32_t)EDGEECG_MAC(smlad, changes->older, second, half);
#else
    uint32_t sum = 0;
    EDGEECG_UNROLL(4)
    for (int tap = 0; tap < EDGEECG_PREDICTOR_TAPS; tap++) {
        sum += (uint32_t)(edgeecg_change_at(changes, tap) * predictor->weights_q12[tap]);
    }
#endif
    return (uint32_t)((int32_t)(sum + 2048) >> 12);
}

EDGEECG_INLINE uint32_t edgeecg_spread_of_miss(const edgeecg_recent_changes_t *recent) {
    return edgeecg_spread(recent->size_q9 | 64) - 6;
}

/* The low half of `pair`, above that of `newest`. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_SHIFT_IN(pair, newest)                                                             \
    (uint32_t)EDGEECG_ASSEMBLE("pkhbt %0, %1, %2, lsl 16", "r"(newest), "r"(pair))
#else
#define EDGEECG_SHIFT_IN(pair, newest) ((pair) << 16 | (uint16_t)(newest))
#endif

EDGEECG_INLINE void edgeecg_take_change(const edgeecg_predictor_t *predictor,
                                        edgeecg_recent_changes_t *recent, int32_t change,
                                        uint32_t folded) {
    edgeecg_changes_t *changes = &recent->changes;
    const int32_t held = EDGEECG_SATURATE(change, 16);
    const uint32_t steepness = (uint32_t)(held ^ held >> 16);
    recent->size_q9 = recent->size_q9 / 2 + (predictor->usual_q7 + 32 * (2 * folded + steepness));
    EDGEECG_IN_ORDER();
    changes->older = changes->older << 16 | changes->newer >> 16;
    changes->newer = EDGEECG_SHIFT_IN(changes->newer, held);
}

/* After each sample whose number is the last before a multiple of LEARNS_EVERY. Each weight moves
 * against its part in the miss. */
EDGEECG_INLINE void edgeecg_learn(edgeecg_predictor_t *predictor, const edgeecg_lesson_t *lesson,
                                  uint32_t size_q9) {
    const uint32_t usual_q4 = predictor->usual_q7 / 8, found_q4 = size_q9 / 32 - size_q9 / 256;
    predictor->usual_q7 += (found_q4 < 2 * usual_q4 ? found_q4 : 2 * usual_q4) + 3 - usual_q4;
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): a spread is 0 to 25 */
    const uint32_t size_q16 = lesson->folded ? 1u << 23 >> lesson->spread : 0;
    const uint32_t pull_q16 = lesson->folded & 1 ? 0u - size_q16 : size_q16;
    for (int tap = 0; tap < EDGEECG_PREDICTOR_TAPS; tap++) {
        const uint32_t move = (uint32_t)edgeecg_change_at(&lesson->changes, tap) * pull_q16 + 32768;
        predictor->weights_q12[tap] =
            (int16_t)(predictor->weights_q12[tap] + ((int32_t)move >> 16));
    }
}

#endif
