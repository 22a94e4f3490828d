/* What the ventricular network is told beside the signal. feature.h explains the rows. */
#ifndef EDGEECG_WINDOW_FEATURES_H
#define EDGEECG_WINDOW_FEATURES_H

#include "../feature.h"
#include "window.h"

/* clang-format off */
#define EDGEECG_WINDOW_ROWS(X)                                                                     \
    /* The window's mean size against the wearer's beats, and its later half's against it. */      \
    X(size_over_beats, "octaves", 16, -768)                                                        \
    X(late_over_size, "octaves", 32, 0)                                                            \
    /* The wearer's plain beats, where there have been any. */                                     \
    X(knows_plain, "flag", 32, 0)                                                                  \
    X(plain_width, "log2 of points", 32, 256)                                                      \
    X(plain_interval, "log2 of ms", 32, 2468)                                                      \
    /* How the signal repeats. */                                                                  \
    X(period, "log2 of ticks", 64, 1536)                                                           \
    X(period_match, "correlation", 64, 0)                                                          \
    /* Fading sums over the last beats, as the classifier saw them: edgeecg_fading_t. */           \
    X(fading_v, "beats", 8, 0)                                                                     \
    X(fading_plain, "beats", 8, 0)                                                                 \
    X(fading_p, "beats", 8, 0)                                                                     \
    X(fading_unlike, "shape distance", 16, 0)
/* clang-format on */

EDGEECG_DECLARE_FEATURES(EDGEECG_WINDOW_ROWS, EDGEECG_WINDOW_FEATURES);

#endif
