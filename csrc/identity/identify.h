/* Who wears the device: enrolment and matching, the identity stage.
 *
 * The core combines the wearer's good beats into one embedding, from edgeecg_init() or
 * edgeecg_forget() on. A template is such an embedding, and a score is the cosine between the
 * two. Neither depends on the gain or the polarity of the lead. A template is biometric data,
 * and means something only to the model that made it. */
#ifndef EDGEECG_IDENTIFY_H
#define EDGEECG_IDENTIFY_H

#include "average.h"

#define EDGEECG_EMBEDDING_SIZE 32
#define EDGEECG_EMBEDDING_LENGTH 16384 /* the Euclidean length of a template */
#define EDGEECG_IDENTIFY_MIN_BEATS 6   /* good ones, before the first answer */
#define EDGEECG_IDENTIFY_EVERY_BEATS 3
#define EDGEECG_IDENTIFY_PREMATURE_PERCENT 75 /* of the next interval; such a beat is left out */
/* Some beats of noise agree by chance, so an answer needs an embedding for every so many. */
#define EDGEECG_IDENTIFY_BEATS_PER_EMBEDDING 12
#define EDGEECG_GALLERY_THRESHOLDS 11
#define EDGEECG_GALLERY_MAX_PEOPLE 1024

typedef struct {
    const char *name;    /* UTF-8 or NULL; the core never reads it */
    uint16_t recordings; /* combined into the template; 0 for a new person */
    int16_t embedding[EDGEECG_EMBEDDING_SIZE];
} edgeecg_person_t;

/* It may be changed between pushes. */
struct edgeecg_gallery {
    const edgeecg_person_t *people;
    uint16_t count; /* at most EDGEECG_GALLERY_MAX_PEOPLE */
    /* The lowest accepted score among 1, 2, 4, ... people. It rises with their number, because
     * each is one more chance for a stranger. `edgeecg export` writes calibrated ones. */
    int16_t thresholds_q15[EDGEECG_GALLERY_THRESHOLDS];
};

struct edgeecg_state; /* edgeecg_t */

/* Adds the wearer's beats so far to `person`. False, with `person` unchanged, while there are
 * too few good ones. */
bool edgeecg_enroll(const struct edgeecg_state *ecg, edgeecg_person_t *person);

/* Writes the best match for the wearer's beats so far, as an IDENTITY event would give it. False
 * while there are too few good beats, or nobody in `gallery`. */
bool edgeecg_match(const struct edgeecg_state *ecg, const edgeecg_gallery_t *gallery,
                   edgeecg_identity_t *identity);

/* Drops the wearer's beats so far. Call it whenever the wearer may have changed, such as after
 * the flush or gap at lead-off: a gap alone does not end an identity. */
void edgeecg_forget(struct edgeecg_state *ecg);

/* The lowest score that `gallery` accepts at its present size. */
int16_t edgeecg_threshold_q15(const edgeecg_gallery_t *gallery);

/* The rest is private to the core. */

typedef struct {
    edgeecg_average_t average;
    int32_t sums[2][EDGEECG_EMBEDDING_SIZE]; /* of embeddings: as recorded, and inverted */
    int32_t weight;                          /* in the sums */
    int32_t uprightness;                     /* negative when the QRS mostly points down */
    uint32_t embeddings, beats;              /* in the sums */
    uint32_t seen;                           /* beats, good or not */
    uint8_t waiting;                         /* beats since the last attempt at an embedding */
    uint8_t fresh;                           /* beats of the average that are not in the sums */
} edgeecg_identifier_t;

#define EDGEECG_EMBED_LAYOUT                                                                       \
    {1, EDGEECG_EMBEDDING_SIZE, EDGEECG_AVERAGE_POINTS, EDGEECG_AVERAGE_POINTS}

void edgeecg_identify_beat(edgeecg_identifier_t *identifier, const edgeecg_config_t *config,
                           const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                           const edgeecg_event_t *beat);

#endif
