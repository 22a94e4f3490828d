/* Runs the ventricular stage on a script from standard input, and prints what it finds.
 *
 *   s FLAT P0 P1 P2 P3 P4   a second in which the network gives these probabilities
 *   b RR_MS LABEL SURE      a beat, so long after the last one, with that confidence
 *   g JOINED                a gap */
#include <stdio.h>

#include "edgeecg.h"

static int probabilities[EDGEECG_PROBABILITY_COUNT];
static edgeecg_ventricular_t stage;
static edgeecg_history_t history;
static uint32_t beat_tick;

static void answer(const edgeecg_model_t *model, const int8_t *const inputs[],
                   int8_t *const outputs[], void *arena) {
    (void)model, (void)inputs, (void)arena;
    for (int at = 0; at < EDGEECG_PROBABILITY_COUNT; at++) {
        outputs[0][at] = (int8_t)(probabilities[at] - 128);
    }
}

static void print_episode(void *user, const edgeecg_event_t *event) {
    (void)user;
    printf("%s %d\n", event->as.episode.ended ? "ended" : "began", event->as.episode.kind);
}

static const edgeecg_model_t network = {.run = answer};
static const edgeecg_config_t config = {.on_event = print_episode,
                                        .rhythm_models.ventricular = &network};

/* A sample is a tick. The signal counts as unusable, so that the network always runs. */
static void pass_second(int flat) {
    history.now += EDGEECG_SECOND_FRAMES * EDGEECG_FRAME_TICKS;
    const edgeecg_second_t second = {history.now, true, flat, false};
    edgeecg_ventricular_second(&stage, &config, &history, &second);
    printf("phase %d\n", stage.phase);
}

static void add_beat(int rr_ms, int label, int confidence) {
    const uint16_t rr_ticks = (uint16_t)EDGEECG_TICKS(rr_ms);
    const uint32_t second_ago = history.now > 200 ? history.now - 200 : 0;
    beat_tick = (beat_tick > second_ago ? beat_tick : second_ago) + rr_ticks;
    const edgeecg_detection_t detection = {.candidate = {.tick = beat_tick, .qr_uv = 1000},
                                           .opinion = {.certainty = 255, .likeness = 127},
                                           .rr_ticks = rr_ticks};
    const edgeecg_qrs_t qrs = {.tick = beat_tick, .certainty = 255};
    const edgeecg_event_t event = {
        .sample = beat_tick, .as.beat = {(uint8_t)label, (uint8_t)confidence, (uint16_t)rr_ms}};
    edgeecg_ventricular_admit(&stage, &config, &detection, EDGEECG_QUALITY_GOOD, beat_tick, true);
    printf("claimed %d\n", edgeecg_ventricular_beat(&stage, &qrs, 0, 0, &event));
}

int main(void) {
    int a, b, c, *p = probabilities;
    edgeecg_ventricular_start(&stage, 0, 0, 0, false);
    for (char command; scanf(" %c %d", &command, &a) == 2;) {
        if (command == 's' && scanf("%d %d %d %d %d", p, p + 1, p + 2, p + 3, p + 4) == 5) {
            pass_second(a);
        } else if (command == 'b' && scanf("%d %d", &b, &c) == 2) {
            add_beat(a, b, c);
        } else {
            edgeecg_ventricular_end(&stage, &config, history.now, history.now, 0);
            if (!a) {
                edgeecg_ventricular_finish(&stage, &config);
            }
            edgeecg_ventricular_start(&stage, history.now, history.now, 0, a);
        }
    }
    return 0;
}
