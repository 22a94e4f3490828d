/* A board that is a process, so that the whole firmware runs under sanitizers.
 *
 * Its UART is standard input and output. Its ADC is the int32 file $ADC, where INT32_MIN is
 * lead-off, and $BURST samples arrive whenever the main loop has caught up. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "board.h"
#include "cpu.h"
#include "sampler.h"
#include "serial.h"

#define CYCLES_A_READING 1000u

static FILE *adc;
static bool sampling;

void board_init(void) {
    adc = getenv("ADC") ? fopen(getenv("ADC"), "rb") : NULL;
}

void board_start_sampling(void) {
    static int starts; /* in the session after reset, the samples would only flood the link */
    sampling = starts++ && adc && fseek(adc, 0, SEEK_SET) == 0;
}

void board_stop_sampling(void) {
    sampling = false;
}

void board_wake_uart(void) {
    uint8_t byte;
    while (serial_next_to_send(&byte)) {
        putchar(byte);
    }
    fflush(stdout);
}

static void sample_burst(void) {
    for (int left = atoi(getenv("BURST")); left && sampling; left--) {
        int32_t counts;
        sampling = fread(&counts, sizeof counts, 1, adc) == 1;
        if (sampling && counts == INT32_MIN) {
            sampler_put_lead_off();
        } else if (sampling) {
            sampler_put(counts);
        }
    }
}

void cpu_sleep_unless(bool (*ready)(void)) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    uint8_t bytes[64];
    if (ready()) {
        return;
    }
    if (sampling && poll(&input, 1, 0) == 0) {
        sample_burst();
        return;
    }
    ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count <= 0) {
        exit(0);
    }
    for (ssize_t at = 0; at < count; at++) {
        serial_received(bytes[at]);
    }
}

uint32_t cpu_cycles(void) {
    static uint32_t cycles = 0u - 5 * CYCLES_A_READING; /* about to wrap */
    return cycles += CYCLES_A_READING;
}

uint32_t cpu_stack_bytes(void) {
    return 0;
}
