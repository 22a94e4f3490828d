/* What any program must hold to run the core. It is apart from the harness so that it counts. */
#include "edgeecg.h"

edgeecg_t instance;
edgeecg_config_t instance_config;
