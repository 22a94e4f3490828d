/* N or V from four features. */
#ifndef EDGEECG_PVC_H
#define EDGEECG_PVC_H

#include <stdbool.h>

#include "history.h"
#include "qrs.h"

bool edgeecg_pvc_accepts(const edgeecg_model_t *model);

void edgeecg_pvc(const edgeecg_config_t *config, const edgeecg_qrs_t *qrs, edgeecg_beat_t *beat);

#endif
