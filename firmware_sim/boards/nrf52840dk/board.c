/* Nordic nRF52840 DK: a Cortex-M4 at 64 MHz. The UART goes to the J-Link's USB serial port. */
#include "nrf5.h"
#include "sampler.h"

#define TX_PIN 6u
#define RX_PIN 8u
#define ECG_INPUT 1u       /* AIN1 is P0.03: A0 on the header */
#define LEAD_OFF_PLUS 28u  /* A2 */
#define LEAD_OFF_MINUS 29u /* A3 */

#define NVMC_ICACHECNF REGISTER(0x4001E540u)
#define UICR_APPROTECT REGISTER(0x10001208u)
#define APPROTECT_DISABLE REGISTER(0x40000558u)

#define SAADC_TASKS_START REGISTER(0x40007000u)
#define SAADC_TASKS_SAMPLE REGISTER(0x40007004u)
#define SAADC_EVENTS_STARTED REGISTER(0x40007100u)
#define SAADC_ENABLE REGISTER(0x40007500u)
#define SAADC_CH_PSELP REGISTER(0x40007510u)
#define SAADC_CH_CONFIG REGISTER(0x40007518u)
#define SAADC_RESOLUTION REGISTER(0x400075F0u)
#define SAADC_RESULT_PTR REGISTER(0x4000762Cu)
#define SAADC_RESULT_MAXCNT REGISTER(0x40007630u)
#define SAADC_INPUT(number) (1u + (number))
#define SAADC_QUARTER_OF_INPUT (2u << 8)
#define SAADC_AGAINST_QUARTER_OF_SUPPLY (1u << 12)
#define SAADC_ACQUIRE_10_US (2u << 16)
#define SAADC_12_BITS 2u

static volatile int16_t converted __attribute__((aligned(4))); /* written by DMA */

static void start_conversion(void) {
    SAADC_EVENTS_STARTED = 0;
    SAADC_TASKS_START = 1;
    cortex_m_await(&SAADC_EVENTS_STARTED, 1);
    SAADC_TASKS_SAMPLE = 1;
}

static void on_timer(void) {
    nrf5_take_event(&TIMER0_EVENTS_COMPARE);
    if (GPIO_IN & (1u << LEAD_OFF_PLUS | 1u << LEAD_OFF_MINUS)) {
        sampler_put_lead_off();
    } else {
        sampler_put(converted);
    }
    start_conversion();
}

VECTOR_TABLE = {
    SYSTEM_VECTORS,
    [VECTOR_IRQ(UART0_IRQ)] = nrf5_serve_uart,
    [VECTOR_IRQ(TIMER0_IRQ)] = on_timer,
};

void board_init(void) {
    /* Newer chips lock their debug port at reset, unless the firmware repeats the owner's
     * choice from the UICR, as Nordic's own start-up code does. */
    APPROTECT_DISABLE = UICR_APPROTECT;
    NVMC_ICACHECNF = 1;
    nrf5_start_clock();
    nrf5_start_uart(TX_PIN, RX_PIN);
    GPIO_PIN_CNF(LEAD_OFF_PLUS) = GPIO_INPUT_PULLED_DOWN;
    GPIO_PIN_CNF(LEAD_OFF_MINUS) = GPIO_INPUT_PULLED_DOWN;

    SAADC_CH_CONFIG =
        SAADC_QUARTER_OF_INPUT | SAADC_AGAINST_QUARTER_OF_SUPPLY | SAADC_ACQUIRE_10_US;
    SAADC_CH_PSELP = SAADC_INPUT(ECG_INPUT);
    SAADC_RESOLUTION = SAADC_12_BITS;
    SAADC_RESULT_PTR = (uint32_t)(uintptr_t)&converted;
    SAADC_RESULT_MAXCNT = 1;
    SAADC_ENABLE = 1;
}

void board_start_sampling(void) {
    start_conversion();
    nrf5_start_timer();
}

void board_stop_sampling(void) {
    TIMER0_TASKS_STOP = 1;
}

void board_wake_uart(void) {
    cortex_m_raise_irq(UART0_IRQ);
}
