/* What the AF and verdict networks are told of the recent beats. feature.h explains the rows.
 *
 * The AF network gets the INTERVAL rows and the mean of each MEASURE. The verdict's also gets the
 * lowest and then the highest of each, and the SIGNAL rows. */
#ifndef EDGEECG_RECENT_FEATURES_H
#define EDGEECG_RECENT_FEATURES_H

#include "../feature.h"
#include "recent.h"

/* clang-format off */
#define EDGEECG_INTERVAL_ROWS(X)                                                                   \
    /* The intervals, and their sixteenths against the median. */                                  \
    X(median_interval, "log2 of ms", 64, 2468)                                                     \
    X(interval_0, "octaves", 64, 0)                                                                \
    X(interval_2, "octaves", 128, 0)                                                               \
    X(interval_4, "octaves", 128, 0)                                                               \
    X(interval_12, "octaves", 128, 0)                                                              \
    X(interval_14, "octaves", 128, 0)                                                              \
    X(interval_16, "octaves", 64, 0)                                                               \
    /* Sixteenths of the changes from one to the next: all, and those among N beats alone. */      \
    X(change_4, "log2 of octaves", 32, -896)                                                       \
    X(change_8, "log2 of octaves", 32, -896)                                                       \
    X(change_12, "log2 of octaves", 32, -896)                                                      \
    X(change_14, "log2 of octaves", 32, -896)                                                      \
    X(change_16, "log2 of octaves", 32, -896)                                                      \
    X(normal_change_4, "log2 of octaves", 32, -896)                                                \
    X(normal_change_8, "log2 of octaves", 32, -896)                                                \
    X(normal_change_12, "log2 of octaves", 32, -896)                                               \
    X(normal_change_16, "log2 of octaves", 32, -896)                                               \
    /* From the nearest of the three before, which is small in bigeminy and trigeminy. */          \
    X(novelty_8, "log2 of octaves", 32, -896)                                                      \
    X(novelty_12, "log2 of octaves", 32, -896)                                                     \
    /* Changes of the change, which are small in sinus arrhythmia. */                              \
    X(bend_8, "log2 of octaves", 32, -896)                                                         \
    X(bend_12, "log2 of octaves", 32, -896)                                                        \
    X(bend_16, "log2 of octaves", 32, -896)                                                        \
    /* How many pairs of intervals are alike, and how many beats there are. */                     \
    X(alike_pairs, "share", 256, 128)                                                              \
    X(s_beats, "log2 of beats", 32, 0)                                                             \
    X(v_beats, "log2 of beats", 32, 0)                                                             \
    X(q_beats, "log2 of beats", 32, 0)                                                             \
    X(all_beats, "log2 of beats", 32, 1152)
/* clang-format on */

/* clang-format off */
#define EDGEECG_MEASURE_ROWS(X)                                                                    \
    /* From the wave network and the label. */                                                     \
    X(has_p, "flag", 128, 128)                                                                     \
    X(pr, "s", 512, 40)                                                                            \
    X(qrs, "s", 1024, 24)                                                                          \
    X(qt, "s", 512, 96)                                                                            \
    X(ectopy, "probability", 128, 128)                                                             \
    /* As the classifier saw them. */                                                              \
    X(early_against_next, "usual variations", 64, 0)                                               \
    X(early_against_steady, "usual variations", 64, 0)                                             \
    X(p_like_usual, "likeness", 64, 0)                                                             \
    X(p_like_next, "likeness", 64, 0)                                                              \
    X(qrs_width, "log2 of points", 64, 256)                                                        \
    X(t_unlike_usual, "log2 of RMS", 16, 1536)                                                     \
    X(qrs_unlike_usual, "shape distance", 64, 0)
/* clang-format on */

/* clang-format off */
#define EDGEECG_SIGNAL_ROWS(X)                                                                     \
    /* The seconds that the verdict covers. */                                                     \
    X(unusable_time, "share", 128, 0)                                                              \
    X(noisy_time, "share", 128, 0)                                                                 \
    X(unusable_beats, "log2 of beats", 16, 0)                                                      \
    X(covered, "log2 of seconds", 32, 1280)
/* clang-format on */

/* An AF network that was trained alone is not told these, which rest on labels and wave limits. */
/* clang-format off */
#define EDGEECG_NOT_ALONE_ROWS(INTERVAL, MEASURE)                                                  \
    INTERVAL(normal_change_4) INTERVAL(normal_change_8) INTERVAL(normal_change_12)                 \
    INTERVAL(normal_change_16) INTERVAL(s_beats) INTERVAL(v_beats) INTERVAL(q_beats)               \
    MEASURE(has_p) MEASURE(pr) MEASURE(qrs) MEASURE(qt) MEASURE(ectopy)
/* clang-format on */

EDGEECG_DECLARE_FEATURES(EDGEECG_INTERVAL_ROWS, EDGEECG_INTERVAL_FEATURES);
EDGEECG_DECLARE_FEATURES(EDGEECG_MEASURE_ROWS, EDGEECG_MEASURES);
EDGEECG_DECLARE_FEATURES(EDGEECG_SIGNAL_ROWS, EDGEECG_SIGNAL_FEATURES);

#endif
