/* A board for QEMU's mps2-an386, a Cortex-M4. It samples the built-in synthetic ECG, and has a hard
 * life: resets, and power cuts in the midst of writes. At the end it saves its flash on the
 * workstation as patch.ecglog. */
#include "../board.h"

#include "../ring.h"
#include "edgeecg_self_test.h"
#include "flash_model.h"

#ifndef SEED
#define SEED 1
#endif
#define RUN_S 600
#define RESET_EVERY_S 130
#define PRESS_AT_S 45
#define DOWN_S 2           /* after a reset or a power cut */
#define POWER_CUT_ODDS 100 /* against, in each write or erase */
#define FIRST_SAMPLE_MS 1772353800000u

#define SAMPLES_IN(seconds) ((seconds) * EDGEECG_SETUP_RATE_MILLIHZ / 1000)
#define CLOCK_HZ 25000000u
#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define RESET_CONTROL REGISTER(0xE000ED0Cu)
#define EXISTS 0x57A27ED1u

enum {
    HOST_OPEN = 1,
    HOST_PRINT = 4,
    HOST_WRITE = 5,
    HOST_EXIT = 0x18
};

/* All that outlasts a reset. link.ld places it. */
typedef struct {
    uint32_t exists, sample, next_reset;
    bool has_pressed;
    uint64_t retained[8192];
    flash_model_t flash;
} world_t;

extern volatile world_t world;
extern volatile uint32_t data_start[], data_end[], bss_end[];
extern const uint32_t data_in_flash[];
void stack_top(void), start(void);
int main(void);

static uint32_t ask_host(uint32_t request, const volatile void *argument) {
    register uint32_t first __asm__("r0") = request;
    register const volatile void *second __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(first) : "r"(second) : "memory");
    return first;
}

static void finish(bool is_well) {
    ask_host(HOST_PRINT, is_well ? "wrote patch.ecglog\n" : "FAILED\n");
    ask_host(HOST_EXIT, (const void *)(is_well ? 0x20026 : 0x20023));
}

static void restart(const char *cause) {
    SYSTICK_CONTROL = 0;
    ask_host(HOST_PRINT, cause);
    world.sample += SAMPLES_IN(DOWN_S);
    world.flash.busy_ms = 0;
    RESET_CONTROL = 0x05FA0004u;
    for (;;) {
        __asm__ volatile("dsb" ::: "memory");
    }
}

static void on_tick(void) {
    const uint32_t ms = 1000000 / EDGEECG_SETUP_RATE_MILLIHZ + 1;
    world.flash.busy_ms -= world.flash.busy_ms < ms ? world.flash.busy_ms : ms;
    ring_put(edgeecg_test_sample(world.sample++ % EDGEECG_TEST_SAMPLES));
    if (world.sample >= world.next_reset) {
        world.next_reset += SAMPLES_IN(RESET_EVERY_S);
        restart("reset\n");
    }
}

static void on_fault(void) {
    finish(false);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    stack_top, start, on_fault, on_fault, [15] = on_tick};

void start(void) {
    for (volatile uint32_t *word = data_start; word < bss_end; word++) {
        *word = word < data_end ? data_in_flash[word - data_start] : 0;
    }
    if (world.exists != EXISTS) {
        world.exists = EXISTS;
        world.next_reset = SAMPLES_IN(RESET_EVERY_S);
        flash_model_init(&world.flash, SEED);
    }
    const bool is_well = main() == 0 && !world.flash.misuses;
    static const char name[] = "patch.ecglog";
    const uint32_t opening[] = {(uint32_t)name, 5 /* "wb" */, sizeof name - 1};
    const uint32_t writing[] = {ask_host(HOST_OPEN, opening), (uint32_t)world.flash.cells,
                                MODEL_BYTES};
    finish(ask_host(HOST_WRITE, writing) == 0 && is_well);
}

uint64_t board_start_sampling(void) {
    const uint64_t since_ms = world.sample * (uint64_t)1000000 / EDGEECG_SETUP_RATE_MILLIHZ;
    SYSTICK_RELOAD = (uint32_t)(CLOCK_HZ * (uint64_t)1000 / EDGEECG_SETUP_RATE_MILLIHZ) - 1;
    SYSTICK_CONTROL = 7; /* on the processor's clock, with its interrupt */
    return FIRST_SAMPLE_MS + since_ms;
}

void board_sleep(void) {
    __asm__ volatile("wfi");
}

bool board_button_was_pressed(void) {
    const bool is_new = !world.has_pressed && world.sample >= SAMPLES_IN(PRESS_AT_S);
    world.has_pressed |= is_new;
    return is_new;
}

void *board_retained_ram(size_t bytes) {
    if (bytes > sizeof world.retained) {
        finish(false);
    }
    return (void *)world.retained;
}

void board_flash_transfer(const uint8_t *command, size_t command_bytes, const uint8_t *out,
                          uint8_t *in, size_t count) {
    (void)command_bytes;
    if (!flash_model_transfer(&world.flash, POWER_CUT_ODDS, command, out, in, count)) {
        for (size_t at = 1; at < sizeof world.retained / sizeof *world.retained; at += 64) {
            world.retained[at] ^= flash_model_draw(&world.flash);
        }
        restart("power cut\n");
    }
}

uint32_t board_flash_bytes(void) {
    return MODEL_BYTES;
}

bool board_must_stop(void) {
    return world.sample >= SAMPLES_IN(RUN_S);
}
