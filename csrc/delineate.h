/* Wave limits. */
#ifndef EDGEECG_DELINEATE_H
#define EDGEECG_DELINEATE_H

#include <stdbool.h>

#include "history.h"
#include "qrs.h"

bool edgeecg_delineate_accepts(const edgeecg_model_t *model);

/* Sets each wave's time from the R peak (qrs->tick plus qrs->eighths), or EDGEECG_ABSENT. */
void edgeecg_delineate(const edgeecg_config_t *config, const edgeecg_history_t *history,
                       const edgeecg_qrs_t *qrs, int16_t waves_ms[EDGEECG_WAVE_COUNT]);

#endif
