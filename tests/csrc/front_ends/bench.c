/* A driver as a process, so that it runs under sanitizers: bench CHIP RATE_MILLIHZ GAIN.
 *
 * A line on standard input is "s" or "p" for a start or a poll, the time, and DRDY. The answer is
 * lines of "T hex" for a transfer, which awaits success and the chip's bytes; "W us" for a wait; "R
 * low" or "R high" for the reset pin; "S counts" and "G count" for a sample and a gap; and last "=
 * error nanovolts_per_count". */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ads1292r.h"
#include "max30003.h"

static unsigned clock_us, ready;

static bool transfer(void *user, uint8_t *bytes, size_t count) {
    int done;
    printf("T ");
    for (size_t at = 0; at < count; at++) {
        printf("%02x", bytes[at]);
    }
    printf("\n");
    fflush(stdout);
    assert(user == &clock_us && scanf("%d ", &done) == 1);
    for (size_t at = 0; at < count; at++) {
        assert(scanf("%2hhx", &bytes[at]) == 1);
    }
    return done;
}

static uint32_t now_us(void *user) {
    return *(unsigned *)user;
}

static bool data_ready(void *user) {
    (void)user;
    return ready;
}

static void wait_us(void *user, uint32_t microseconds) {
    (void)user;
    printf("W %u\n", microseconds);
}

static void set_reset(void *user, bool low) {
    (void)user;
    printf("R %s\n", low ? "low" : "high");
}

static void on_samples(void *user, const int32_t *samples, size_t count, unsigned flags) {
    assert(user == &clock_us && count && flags == (samples ? 0 : EDGEECG_GAP));
    for (size_t at = 0; samples && at < count; at++) {
        printf("S %d\n", samples[at]);
    }
    if (!samples) {
        printf("G %zu\n", count);
    }
}

int main(int count, char **arguments) {
    assert(count == 4);
    const edgeecg_chip_t *chip =
        strcmp(arguments[1], "max30003") ? &edgeecg_ads1292r : &edgeecg_max30003;
    edgeecg_front_end_config_t config = {
        .rate_millihz = (uint32_t)atoi(arguments[2]),
        .gain = (uint32_t)atoi(arguments[3]),
        .transfer = transfer,
        .now_us = now_us,
        .on_samples = on_samples,
        .user = &clock_us,
    };
    edgeecg_front_end_t front_end;
    memset(&front_end, 0xA5, sizeof front_end);
    assert(edgeecg_front_end_start(NULL, chip, &config) == EDGEECG_FRONT_END_ARGUMENT);
    assert(edgeecg_front_end_start(&front_end, NULL, &config) == EDGEECG_FRONT_END_ARGUMENT);
    if (chip == &edgeecg_ads1292r) {
        assert(edgeecg_front_end_start(&front_end, chip, &config) == EDGEECG_FRONT_END_ARGUMENT);
        config.data_ready = data_ready;
        config.wait_us = wait_us;
        config.set_reset = set_reset;
    }
    for (char call; scanf(" %c %u %u", &call, &clock_us, &ready) == 3; fflush(stdout)) {
        int error = call == 's' ? edgeecg_front_end_start(&front_end, chip, &config)
                                : edgeecg_front_end_poll(&front_end);
        printf("= %d %u\n", error, front_end.nanovolts_per_count);
    }
    return 0;
}
