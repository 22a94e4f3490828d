/* Galleries, enrolment and images for Python, which knows none of the core's structs. */
#ifndef EDGEECG_HOST_IDENTITY_H
#define EDGEECG_HOST_IDENTITY_H

#include "edgeecg.h"

/* Copies `count` embeddings that lie end to end. NULL when out of memory. */
edgeecg_gallery_t *host_new_gallery(const int16_t *embeddings, uint16_t count,
                                    const int16_t *thresholds_q15);
void host_free_gallery(edgeecg_gallery_t *gallery);
int16_t edgeecg_threshold_q15(const edgeecg_gallery_t *gallery);

/* `state` is an edgeecg_t. These return what the core's functions do. */
int host_enroll(const void *state, int16_t *embedding, uint16_t *recordings);
/* `identity` takes the fields of edgeecg_identity_t, in their order. */
int host_match(const void *state, const edgeecg_gallery_t *gallery, int32_t *identity);
/* `fields` are the integers of edgeecg_segment_t, in their order. */
int host_draw_image(const int16_t *microvolts, const int32_t *r_peaks, const int32_t *fields,
                    int16_t *scratch, int8_t *image);

#endif
