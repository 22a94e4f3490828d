/* All that later stages tell earlier ones. It goes back through the stream, which hands it to each
 * as an input: no stage writes into another. */
#ifndef EDGEECG_FEEDBACK_H
#define EDGEECG_FEEDBACK_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    /* From the ventricular stage. */
    uint16_t period_ticks; /* for the detector: of a rhythm too fast or wide for it, or else 0 */
    bool grave;            /* for the quality: VT, VF or asystole explains the signal */
    bool sustained;        /* for the templates, which must not learn from VT or VF */
    /* From the AF stage, for the repeats: the lack of a P wave could tip its answer. */
    bool af_in_doubt;
} edgeecg_feedback_t;

#endif
