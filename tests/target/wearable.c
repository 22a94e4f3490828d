/* Firmware as an RTOS program is: it never returns, and never flushes. */
#include "edgeecg_setup.h"

#define ADC (*(volatile int32_t *)0x40007000)
#define LED (*(volatile uint32_t *)0x50000504)

void reset(void);

static edgeecg_t ecg;
static edgeecg_config_t config;

static void blink(void *user, const edgeecg_event_t *event) {
    (void)user;
    LED = event->kind;
}

void reset(void) {
    edgeecg_setup(&config);
    config.on_event = blink;
    edgeecg_init(&ecg, &config);
    for (;;) {
        const int32_t sample = ADC;
        edgeecg_push(&ecg, &sample, 1, 0);
    }
}
