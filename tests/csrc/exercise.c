/* Drives a whole library with hostile input, for the sanitizers to watch.
 *
 * usage: exercise ECG_FILE SEED ROUNDS, where the file holds int32 microvolts at 250 Hz.
 * Each round makes one recording and runs it three ways, which must give the same events: in one
 * block, in random blocks with saving and restoring between them, and with every counter about to
 * wrap. The first two must also give the same pages and totals. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edgeecg_setup.h"

#define ECG_HZ 250
#define MAX_SAMPLES 60000
#define MAX_EVENTS 8192
#define COUNT(array) (sizeof(array) / sizeof *(array))

#define REQUIRE(condition)                                                                         \
    if (!(condition)) {                                                                            \
        fprintf(stderr, "round %d: not so: %s\n", round_number, #condition);                       \
        exit(1);                                                                                   \
    }

typedef enum {
    HEART,
    NOISY_HEART,
    CLIPPING_HEART,
    RANDOM,
    FULL_SCALE_SQUARES,
    PULSES,
    FLAT,
    KINDS
} kind_t;

typedef enum {
    WHOLE,
    IN_BLOCKS,
    NEAR_WRAP
} way_t;

typedef struct {
    size_t count;
    edgeecg_event_t events[MAX_EVENTS];
    uint8_t flash[1 << 21], totals[256];
} log_t;

static int round_number;
static uint64_t random_state;
static int32_t ecg[MAX_SAMPLES], samples[MAX_SAMPLES];
static bool missing[MAX_SAMPLES];
static size_t ecg_length, length;
static unsigned long kinds_seen[EDGEECG_EVENT_BEAT_ANSWER + 1];
static unsigned long episodes_seen[EDGEECG_EPISODE_SVT + 1];
static size_t ecg_start;

static uint32_t draw(void) {
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(random_state >> 32);
}

static uint32_t below(size_t limit) {
    return (uint32_t)(draw() % limit);
}

static int32_t clip(double value) {
    return value > INT32_MAX ? INT32_MAX : value < INT32_MIN ? INT32_MIN : (int32_t)value;
}

static void fill(size_t start, size_t stop, kind_t kind, const edgeecg_config_t *config) {
    static const double gains[] = {1, -1, 0.1, 8};
    const double hertz = config->rate_millihz / 1000.0;
    const double counts_per_uv = 1000.0 / config->nanovolts_per_count;
    const double gain = counts_per_uv * (kind == CLIPPING_HEART ? 1 << below(22) : gains[below(4)]);
    const double pace = below(3) ? 1 : 0.3 + below(30) / 10.0;
    const size_t period = 1 + below((size_t)hertz / (below(2) ? 3 : 30));
    const uint32_t shift = below(24);
    const int32_t offset = below(4) ? 0 : (int32_t)draw();
    const int32_t top = INT32_MAX >> (below(2) ? shift : 0);
    for (size_t i = start; i < stop; i++) {
        double heart = ecg[(ecg_start + (size_t)((double)i * pace * ECG_HZ / hertz)) % ecg_length];
        heart += kind == NOISY_HEART ? (double)below(1200) - 600 : 0;
        samples[i] = kind <= CLIPPING_HEART       ? clip(heart * gain + offset)
                     : kind == RANDOM             ? (int32_t)draw() >> shift
                     : kind == FULL_SCALE_SQUARES ? (i / period % 2 ? top : -top - 1)
                     : kind == PULSES             ? (i % period < 1 + period / 8 ? top : 0)
                                                  : offset;
    }
}

static void make_recording(edgeecg_config_t *config) {
    static const uint32_t rates[] = {100000, 100001, 128000, 199999,  200000,
                                     250000, 511680, 360000, 1999999, 2000000};
    static const uint32_t gains[] = {EDGEECG_MIN_NANOVOLTS_PER_COUNT, 47, 1000, 1000, 5000,
                                     EDGEECG_MAX_NANOVOLTS_PER_COUNT};
    config->rate_millihz = rates[below(COUNT(rates))];
    config->nanovolts_per_count = gains[below(COUNT(gains))];
    const size_t second = config->rate_millihz / 1000;
    length = 30 * second;
    ecg_start = below(ecg_length);
    for (size_t start = 0, stop; start < length; start = stop) {
        stop = start + 1 + below(20 * second);
        stop = stop < length ? stop : length;
        fill(start, stop, below(3) ? (kind_t)below(KINDS) : HEART, config);
    }
    memset(missing, 0, sizeof missing);
    for (uint32_t gaps = below(2) ? 0 : below(12); gaps; gaps--) {
        size_t start = below(6) ? below(length) : 0;
        size_t count = 1 + below(below(2) ? second / 20 : 3 * second);
        memset(missing + start, 1, count < length - start ? count : length - start);
    }
}

static void keep(void *user, const edgeecg_event_t *event) {
    log_t *log = user;
    REQUIRE(log->count < MAX_EVENTS && event->kind < COUNT(kinds_seen));
    kinds_seen[event->kind]++;
    if (event->kind == EDGEECG_EVENT_EPISODE) {
        REQUIRE(event->as.episode.kind < COUNT(episodes_seen));
        REQUIRE(event->as.episode.duration_ms <= 31000);
        episodes_seen[event->as.episode.kind]++;
    }
    memcpy(&log->events[log->count++], event, sizeof *event);
}

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
static bool write_page(void *user, uint32_t address, const uint8_t *page, size_t bytes) {
    return memcpy(((log_t *)user)->flash + address, page, bytes);
}

static bool read_flash(void *user, uint32_t address, uint8_t *bytes, size_t count) {
    return memcpy(bytes, ((log_t *)user)->flash + address, count);
}

static bool erase_sector(void *user, uint32_t address) {
    return memset(((log_t *)user)->flash + address, 0xFF, 4096);
}
#endif

static void save_and_restore(edgeecg_t *state, const edgeecg_config_t *config) {
    void *saved = malloc(EDGEECG_SAVED_BYTES);
    REQUIRE(edgeecg_save(state, saved, EDGEECG_SAVED_BYTES) == EDGEECG_OK);
    memset(state, (int)draw(), sizeof *state);
    REQUIRE(edgeecg_restore(state, config, saved, EDGEECG_SAVED_BYTES) == EDGEECG_OK);
    free(saved);
}

static void run(edgeecg_config_t config, way_t way, log_t *log) {
    /* On the heap and of the exact size, so that a step outside is seen. */
    edgeecg_t *state = malloc(sizeof *state);
    config.arena = memset(malloc(config.arena_bytes), (int)draw(), config.arena_bytes);
    config.on_event = keep;
    config.user = log;
    log->count = 0;
#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
    const edgeecg_recorder_config_t store = {
        .write = write_page,
        .read = read_flash,
        .erase = erase_sector,
        .user = log,
        .bytes = sizeof log->flash,
        .sector_bytes = 4096,
        .page_bytes = round_number % 3 ? 0 : 256,
        .keep = round_number % 2 ? &edgeecg_keep_events : NULL,
        .tolerance_uv = round_number % 5 ? 0 : 1000,
    };
    memset(log->flash, 0xFF, sizeof log->flash);
    config.recorder = &store;
#endif
    REQUIRE(edgeecg_init(state, &config) == EDGEECG_OK);
    int64_t origin = 0;
    if (way == NEAR_WRAP) {
        const uint32_t wrap = below(2) ? 0 : 1u << 31;
        state->history.now = wrap - EDGEECG_FRAME_TICKS * (1 + below(300));
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
        state->detector.confirmer.anchor_tick = state->history.now;
        state->detector.confirmer.ran_at = state->history.now;
#endif
        state->samples = origin = ((int64_t)1 << 32) + wrap - below(length);
    }
    for (size_t start = 0, stop; start < length; start = stop) {
        const size_t most = way == IN_BLOCKS ? 1 + below(below(2) ? 3 : 500) : length;
        for (stop = start;
             stop < length && stop - start < most && missing[stop] == missing[start];) {
            stop++;
        }
        const size_t bytes = (stop - start) * sizeof *samples;
        int32_t *block = missing[start] ? NULL : memcpy(malloc(bytes), samples + start, bytes);
        /* A pacemaker's spike is left out just as missing samples are. */
        const bool paced = !block && way == IN_BLOCKS && below(2);
        const unsigned flags = block ? 0 : paced ? EDGEECG_PACED : EDGEECG_GAP;
        REQUIRE(edgeecg_push(state, paced ? samples + start : block, stop - start, flags) ==
                EDGEECG_OK);
        REQUIRE(edgeecg_push(state, NULL, 0, 0) == EDGEECG_OK);
        free(block);
        if (way == IN_BLOCKS && !below(50)) {
            save_and_restore(state, &config);
        }
    }
    REQUIRE(edgeecg_flush(state) == EDGEECG_OK);
#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)
    edgeecg_totals_t totals;
    REQUIRE(edgeecg_totals(state, EDGEECG_SPAN_SINCE_START, &totals) == EDGEECG_OK);
    memcpy(log->totals, &totals, sizeof totals);
#endif
    for (size_t i = 0; i < log->count; i++) {
        log->events[i].sample -= origin;
    }
    free(config.arena);
    free(state);
}

static void check_order(const log_t *log) {
    int64_t last_beat = -1, last_quality = 0;
    size_t found = 0, completed = 0;
    for (const edgeecg_event_t *event = log->events; event < log->events + log->count; event++) {
        REQUIRE(event->sample >= 0 && event->sample <= (int64_t)length);
        found += event->kind == EDGEECG_EVENT_FOUND;
        if (event->kind == EDGEECG_EVENT_BEAT) {
            REQUIRE(++completed <= found && event->sample > last_beat);
            REQUIRE(event->as.beat.label <= EDGEECG_LABEL_Q);
            last_beat = event->sample;
        } else if (event->kind == EDGEECG_EVENT_QUALITY) {
            REQUIRE(event->sample >= last_quality);
            last_quality = event->sample;
        }
    }
    REQUIRE(completed == found);
}

static bool same(const log_t *a, const log_t *b) {
    return a->count == b->count && !memcmp(a->events, b->events, a->count * sizeof *a->events);
}

int main(int argc, char **argv) {
    static log_t whole, in_blocks, near_wrap;
    FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
    REQUIRE(file);
    ecg_length = fread(ecg, sizeof *ecg, MAX_SAMPLES, file);
    fclose(file);
    for (round_number = 0; round_number < atoi(argv[3]); round_number++) {
        edgeecg_config_t config;
        edgeecg_setup(&config);
        random_state = (uint64_t)atoi(argv[2]) << 32 | (uint32_t)round_number;
        draw();
        make_recording(&config);
        run(config, WHOLE, &whole);
        run(config, IN_BLOCKS, &in_blocks);
        run(config, NEAR_WRAP, &near_wrap);
        check_order(&whole);
        REQUIRE(same(&whole, &in_blocks));
        REQUIRE(same(&whole, &near_wrap));
        REQUIRE(!memcmp(whole.flash, in_blocks.flash, sizeof whole.flash));
        REQUIRE(!memcmp(whole.totals, in_blocks.totals, sizeof whole.totals));
    }
    for (size_t kind = 1; kind < COUNT(kinds_seen); kind++) {
        printf("%lu ", kinds_seen[kind]);
    }
    for (size_t kind = 0; kind < COUNT(episodes_seen); kind++) {
        printf("%lu ", episodes_seen[kind]);
    }
    return 0;
}
