/* For the stages that hear every event: `totals` and `recorder`.
 *
 * The other stages report through the config. So with these two, they are given a copy of it whose
 * callback is the relay's, and which passes each event on to the caller. */
#ifndef EDGEECG_RELAY_H
#define EDGEECG_RELAY_H

#include "state.h"

/* So often, each episode that lasts is reported as ONGOING. */
#define EDGEECG_MINUTE_FRAMES 750

#if EDGEECG_HAS(EDGEECG_PART_RELAY)
void edgeecg_relay_start(edgeecg_t *ecg);
void edgeecg_relay_frame(edgeecg_t *ecg);
#else
#define edgeecg_relay_start(ecg) ((void)0)
#define edgeecg_relay_frame(ecg) ((void)0)
#endif

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
/* edgeecg_init() is these two. A state is restored between them. */
edgeecg_error_t edgeecg_begin(edgeecg_t *ecg, const edgeecg_config_t *config);
edgeecg_error_t edgeecg_open_store(edgeecg_t *ecg);

/* Stores the recorder's open pages. */
void edgeecg_relay_flush(edgeecg_t *ecg);

/* Call before they are counted. */
static inline void edgeecg_relay_samples(edgeecg_t *ecg, const int32_t *first, const int32_t *end) {
    if (ecg->recorder.is_running && !ecg->stretch.invented) {
        edgeecg_recorder_samples(&ecg->recorder, ecg->config, ecg->samples, first,
                                 (uint32_t)(end - first));
    }
}
#else
#define edgeecg_begin edgeecg_init
#define edgeecg_relay_flush(ecg) ((void)0)
#define edgeecg_relay_samples(ecg, first, end) ((void)0)
#endif

#endif
