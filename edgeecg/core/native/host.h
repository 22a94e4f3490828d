/* Runs the core for Python: events and taps go to growing buffers, so no call needs the GIL. */
#ifndef EDGEECG_HOST_H
#define EDGEECG_HOST_H

#include "edgeecg.h"

typedef struct host_pipeline host_pipeline_t;

typedef struct {
    char *data;
    size_t bytes;
    size_t capacity;
} host_buffer_t;

host_pipeline_t *host_new(void);
void host_free(host_pipeline_t *host);

/* Call these before host_start(). `slot` is a network's name in the table of stages. */
void host_set_network(host_pipeline_t *host, const char *slot, const edgeecg_model_t *model);
void host_keep_tap(host_pipeline_t *host, int tap);
void host_set_limits(host_pipeline_t *host, uint8_t tachycardia_bpm, uint8_t bradycardia_bpm,
                     uint16_t pause_ms, uint16_t period_minutes);
/* Gives the recorder a store that is never full, whose log goes to host_pages(). */
void host_set_store(host_pipeline_t *host, uint32_t page_bytes, int keep_events, int no_findings,
                    uint16_t tolerance_uv, uint16_t step_counts, uint32_t counts_per_volt);

/* Returns an edgeecg_error_t. */
int host_start(host_pipeline_t *host, uint32_t rate_millihz, uint32_t nanovolts_per_count,
               uint32_t stages, const edgeecg_own_network_t *own, void *arena, size_t arena_bytes,
               const edgeecg_gallery_t *gallery, int every_beat);

/* Rounds to counts, of which a millivolt has `gain`. What is not finite becomes INT32_MIN, which
 * marks a missing sample. Returns 0 when it is sure that there is none. */
int host_to_counts(const double *millivolts, double gain, int32_t *counts, size_t count);

/* These return 0 when a buffer could not grow. Runs of missing samples are pushed as gaps. */
int host_push(host_pipeline_t *host, const int32_t *counts, size_t count);
int host_push_millivolts(host_pipeline_t *host, const double *millivolts, double gain,
                         size_t count);
int host_flush(host_pipeline_t *host);

/* Writes the present verdict into a zeroed edgeecg_event_t. Returns an edgeecg_error_t. */
int host_verdict(host_pipeline_t *host, void *event);

/* As the core's own calls. */
int host_totals(host_pipeline_t *host, int span, void *totals);
int host_record_button(host_pipeline_t *host, uint8_t button);
int host_record_time(host_pipeline_t *host, uint64_t unix_ms);
size_t host_saved_bytes(void);
int host_save(host_pipeline_t *host, void *saved);
int host_restore(host_pipeline_t *host, const void *saved, size_t bytes);

host_buffer_t *host_events(host_pipeline_t *host);
host_buffer_t *host_pages(host_pipeline_t *host);
host_buffer_t *host_tap(host_pipeline_t *host, int tap);
/* The size of the tap's last record. */
size_t host_tap_row_bytes(host_pipeline_t *host, int tap);

/* The edgeecg_t, for the calls of the core that take one. */
void *host_state(host_pipeline_t *host);

/* A model whose output is all zero, to be released with host_free_model(). */
edgeecg_model_t *host_blank_model(uint8_t input_count, uint32_t input_bytes, uint32_t output_bytes);
void host_free_model(edgeecg_model_t *model);

#endif
