#include "identify.h"

#include "../stage.h"
#include "../state.h"

#if EDGEECG_HAS(EDGEECG_STAGE_IDENTITY)

#define SIZE EDGEECG_EMBEDDING_SIZE
#define MAX_WEIGHT                                                                                 \
    (1 << 22) /* an output is within 255 of its zero point, so sums stay below 2^31 */

static void normalise(const int32_t vector[SIZE], int16_t unit[SIZE]) {
    int32_t peak = 1, up = 0, down = 0;
    for (int i = 0; i < SIZE; i++) {
        peak = edgeecg_max(peak, edgeecg_abs(vector[i]));
    }
    while (peak << up < 1 << 12) {
        up++;
    }
    while (peak >> down >= 1 << 13) {
        down++;
    }
    uint32_t energy = 1; /* 32 squares of at most 2^13 */
    for (int i = 0; i < SIZE; i++) {
        unit[i] = (int16_t)((vector[i] * (1 << up)) >> down);
        energy += (uint32_t)(unit[i] * unit[i]);
    }
    const int32_t length = (int32_t)edgeecg_sqrt(energy);
    for (int i = 0; i < SIZE; i++) {
        unit[i] = (int16_t)(unit[i] * EDGEECG_EMBEDDING_LENGTH / length);
    }
}

static int32_t cosine_q15(const int16_t a[SIZE], const int16_t b[SIZE]) {
    int32_t sum_q23 = 0; /* the shift leaves room for a template of any content */
    for (int i = 0; i < SIZE; i++) {
        sum_q23 += (a[i] * b[i]) >> 5;
    }
    return edgeecg_clamp(sum_q23 >> 8, -INT16_MAX, INT16_MAX);
}

static bool has_answer(const edgeecg_identifier_t *identifier) {
    return identifier->embeddings > identifier->seen / EDGEECG_IDENTIFY_BEATS_PER_EMBEDDING;
}

static void both_polarities(const edgeecg_identifier_t *identifier, int16_t units[2][SIZE]) {
    normalise(identifier->sums[0], units[0]);
    normalise(identifier->sums[1], units[1]);
}

int16_t edgeecg_threshold_q15(const edgeecg_gallery_t *gallery) {
    const int32_t last = EDGEECG_GALLERY_THRESHOLDS - 1;
    const int32_t doublings_q8 = edgeecg_min(edgeecg_log2_q8(gallery->count), last << 8);
    const int32_t below = edgeecg_min(doublings_q8 >> 8, last - 1);
    const int16_t *pair = &gallery->thresholds_q15[below];
    return (int16_t)(pair[0] + (((pair[1] - pair[0]) * (doublings_q8 - (below << 8))) >> 8));
}

static bool match(const edgeecg_identifier_t *identifier, const edgeecg_gallery_t *gallery,
                  edgeecg_identity_t *identity) {
    if (!has_answer(identifier) || !gallery || !gallery->count) {
        return false;
    }
    int16_t units[2][SIZE];
    both_polarities(identifier, units);
    identity->score_q15 = INT16_MIN;
    for (uint16_t person = 0; person < gallery->count; person++) {
        const int16_t *stored = gallery->people[person].embedding;
        int32_t score = edgeecg_max(cosine_q15(units[0], stored), cosine_q15(units[1], stored));
        if (score > identity->score_q15) {
            identity->score_q15 = (int16_t)score;
            identity->person = person;
        }
    }
    identity->beats = (uint16_t)(identifier->beats < UINT16_MAX ? identifier->beats : UINT16_MAX);
    identity->accepted = identity->score_q15 >= edgeecg_threshold_q15(gallery);
    return true;
}

bool edgeecg_match(const edgeecg_t *ecg, const edgeecg_gallery_t *gallery,
                   edgeecg_identity_t *identity) {
    return ecg && identity && match(&ecg->identifier, gallery, identity);
}

bool edgeecg_enroll(const edgeecg_t *ecg, edgeecg_person_t *person) {
    if (!ecg || !person || !has_answer(&ecg->identifier)) {
        return false;
    }
    int16_t units[2][SIZE];
    both_polarities(&ecg->identifier, units);
    const bool inverted = person->recordings ? cosine_q15(units[1], person->embedding) >
                                                   cosine_q15(units[0], person->embedding)
                                             : ecg->identifier.uprightness < 0;
    int32_t blend[SIZE];
    for (int i = 0; i < SIZE; i++) {
        blend[i] = units[inverted][i] + person->embedding[i] * edgeecg_min(person->recordings, 255);
    }
    normalise(blend, person->embedding);
    person->recordings = (uint16_t)edgeecg_min(person->recordings + 1, UINT16_MAX);
    return true;
}

void edgeecg_forget(edgeecg_t *ecg) {
    if (ecg) {
        edgeecg_zero(&ecg->identifier, sizeof ecg->identifier);
    }
}

/* The label is not asked for, so that a template never depends on the classifier. */
static bool is_good(const edgeecg_qrs_t *qrs) {
    return qrs->quality <= EDGEECG_QUALITY_NOISY && qrs->next_rr_ticks &&
           qrs->rr_ticks * 100 > qrs->next_rr_ticks * EDGEECG_IDENTIFY_PREMATURE_PERCENT;
}

static bool points_up(const int8_t beat[EDGEECG_AVERAGE_POINTS]) {
    int32_t cubes = 0;
    for (int i = 0; i < EDGEECG_AVERAGE_QRS_POINTS; i++) {
        const int32_t value = beat[EDGEECG_AVERAGE_P_POINTS + i];
        cubes += value * value * value;
    }
    return cubes >= 0;
}

static void halve(edgeecg_identifier_t *identifier) {
    for (int i = 0; i < SIZE; i++) {
        identifier->sums[0][i] /= 2;
        identifier->sums[1][i] /= 2;
    }
    identifier->weight /= 2;
    identifier->uprightness /= 2;
}

/* Any rule for the polarity wavers for some wearer, so both are embedded and matched. */
static void embed(edgeecg_identifier_t *identifier, const edgeecg_config_t *config,
                  int8_t beat[EDGEECG_AVERAGE_POINTS]) {
    const edgeecg_model_t *model = config->models.embed;
    const int32_t weight = identifier->average.count;
    identifier->uprightness += points_up(beat) ? weight : -weight;
    for (int polarity = 0; polarity < 2; polarity++) {
        const int8_t *const inputs[] = {beat};
        int8_t output[SIZE];
        edgeecg_infer(config, model, EDGEECG_TAP_EMBED_INPUT, inputs, output);
        for (int i = 0; i < SIZE; i++) {
            identifier->sums[polarity][i] += weight * (output[i] - model->output_zero_point);
        }
        for (int i = 0; i < EDGEECG_AVERAGE_POINTS; i++) {
            beat[i] = (int8_t)-beat[i];
        }
    }
    identifier->beats += identifier->fresh;
    identifier->embeddings++;
    identifier->fresh = 0;
    identifier->weight += weight;
    if (identifier->weight >= MAX_WEIGHT) {
        halve(identifier);
    }
}

void edgeecg_identify_beat(edgeecg_identifier_t *identifier, const edgeecg_config_t *config,
                           const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                           const edgeecg_event_t *beat) {
    identifier->seen++;
    if (!is_good(qrs)) {
        return;
    }
    edgeecg_average_add(&identifier->average, history, qrs);
    identifier->fresh = (uint8_t)edgeecg_min(identifier->fresh + 1, EDGEECG_AVERAGE_BEATS);
    if (++identifier->waiting < EDGEECG_IDENTIFY_EVERY_BEATS ||
        identifier->average.count < EDGEECG_IDENTIFY_MIN_BEATS) {
        return;
    }
    identifier->waiting = 0;

    int8_t typical[EDGEECG_AVERAGE_POINTS];
    if (!edgeecg_average_beat(&identifier->average, typical)) {
        return;
    }
    embed(identifier, config, typical);

    edgeecg_event_t event;
    edgeecg_zero(&event, sizeof event);
    if (match(identifier, config->gallery, &event.as.identity)) {
        event.sample = beat->sample;
        event.kind = EDGEECG_EVENT_IDENTITY;
        config->on_event(config->user, &event);
    }
}

#endif
