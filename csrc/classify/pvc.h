/* Jeon et al. 2018: N or V from the RR interval, the QS interval and the QR and RS amplitudes.
 *
 * The features are absolute, as in the paper, so a model suits one lead at one gain. */
#ifndef EDGEECG_PVC_H
#define EDGEECG_PVC_H

#include <stdbool.h>

#include "../config.h"
#include "../detect/qrs.h"
#include "../label.h"

#define EDGEECG_PVC_FEATURES 4

/* Each feature is 0 at its origin. */
#define EDGEECG_PVC_RR_ORIGIN_MS 700 /* also stands in for an unknown interval */
#define EDGEECG_PVC_RR_PER_OCTAVE 64
#define EDGEECG_PVC_QS_ORIGIN_MS 100
#define EDGEECG_PVC_QS_PER_TICK 4
#define EDGEECG_PVC_HEIGHT_ORIGIN_UV 1024
#define EDGEECG_PVC_HEIGHT_PER_OCTAVE 32

#define EDGEECG_PVC_LAYOUT {1, 1, EDGEECG_PVC_FEATURES, EDGEECG_PVC_FEATURES}

/* Asks the network, whose output is a sigmoid that is above one half for a normal beat. */
void edgeecg_pvc(const edgeecg_config_t *config, const edgeecg_qrs_t *qrs, edgeecg_class_t *answer);

#endif
