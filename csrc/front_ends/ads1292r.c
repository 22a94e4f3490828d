/* The names are the data sheet's. */
#include "ads1292r.h"

#include "chip.h"

#define RESET 0x06u
#define START 0x08u
#define RDATAC 0x10u
#define SDATAC 0x11u
#define RREG 0x20u
#define WREG 0x40u

#define ID 0x00u
#define ID_ADS1292R 0x73u
#define CONFIG1 0x01u
#define CONFIG2 0x02u
#define CONFIG2_COMPARATORS_AND_REFERENCE_ON 0xE0u
#define LOFF 0x03u
#define LOFF_6_NA_DIRECT 0xF0u /* off beyond 30 and 70% of the supply */
#define CH1SET 0x04u
#define CH1SET_OFF_AND_SHORTED 0x81u
#define CH2SET 0x05u
#define CH2SET_GAIN_SHIFT 4
#define RLD_SENS 0x06u
#define RLD_SENS_DRIVE_FROM_CHANNEL_2 0x2Cu
#define LOFF_SENS 0x07u
#define LOFF_SENS_CHANNEL_2 0x0Cu
#define RESP1 0x09u
#define RESP1_OFF 0x02u
#define RESP2 0x0Au
#define RESP2_INTERNAL_RLDREF 0x03u

/* A frame is three words of 24 bits: the status and the two channels. */
#define FRAME_BYTES 9
#define FRAME_CHANNEL_2 6
#define STATUS_MARK_MASK 0xF00000u
#define STATUS_MARK 0xC00000u
#define STATUS_CHANNEL_2_OFF (3u << 17)
#define HIGHEST_CODE 0x7FFFFFu
#define LOWEST_CODE 0x800000u

#define COMMAND_US 10u /* four of its clocks at 512 kHz */
#define RESET_US 100u  /* nine of its modulator's at 128 kHz */
#define REFERENCE_SETTLING_MS 100
#define POWER_UP_MS 40 /* 4,096 clocks of its modulator are 32 */

/* Both in the order of their codes. */
static const uint16_t RATES_HZ[] = {EDGEECG_ADS1292R_RATES_HZ, 0};
static const uint16_t GAINS[] = {EDGEECG_ADS1292R_GAINS, 0};

static bool transfer_and_wait(const edgeecg_front_end_t *front_end, uint8_t *bytes, size_t count,
                              uint32_t microseconds) {
    bool done = edgeecg_chip_transfer(front_end, bytes, count);
    front_end->config->wait_us(front_end->config->user, microseconds);
    return done;
}

static bool command(const edgeecg_front_end_t *front_end, uint8_t opcode) {
    return transfer_and_wait(front_end, &opcode, 1, opcode == RESET ? RESET_US : COMMAND_US);
}

/* `opcode` is RREG or WREG with an address. `value` is sent, and replaced with the answer. */
static bool exchange_register(const edgeecg_front_end_t *front_end, unsigned opcode,
                              uint8_t *value) {
    uint8_t bytes[] = {(uint8_t)opcode, 0, *value};
    bool done = transfer_and_wait(front_end, bytes, sizeof bytes, COMMAND_US);
    *value = bytes[2];
    return done;
}

/* Does nothing after an earlier error. */
static void configure(const edgeecg_front_end_t *front_end, unsigned address, uint8_t value,
                      edgeecg_front_end_error_t *error) {
    uint8_t sent = value, kept = 0;
    if (*error) {
        return;
    }
    if (!exchange_register(front_end, WREG | address, &sent) ||
        !exchange_register(front_end, RREG | address, &kept)) {
        *error = EDGEECG_FRONT_END_BUS;
    } else if (kept != value) {
        *error = EDGEECG_FRONT_END_SETTINGS;
    }
}

static void pulse_reset_pin(const edgeecg_front_end_config_t *config) {
    if (config->set_reset) {
        config->set_reset(config->user, true);
        config->wait_us(config->user, RESET_US);
        config->set_reset(config->user, false);
        config->wait_us(config->user, RESET_US);
    }
}

static edgeecg_front_end_error_t set_up(edgeecg_front_end_t *front_end) {
    uint8_t id = 0;
    pulse_reset_pin(front_end->config);
    /* It wakes up, also from a reset, sending frames, and until SDATAC ignores other commands. */
    if (!command(front_end, SDATAC) || !command(front_end, RESET) || !command(front_end, SDATAC) ||
        !exchange_register(front_end, RREG | ID, &id)) {
        return EDGEECG_FRONT_END_BUS;
    }
    if (id != ID_ADS1292R) {
        return EDGEECG_FRONT_END_ID;
    }
    edgeecg_front_end_error_t error = EDGEECG_FRONT_END_OK;
    configure(front_end, CONFIG1, front_end->rate_index, &error);
    configure(front_end, CONFIG2, CONFIG2_COMPARATORS_AND_REFERENCE_ON, &error);
    configure(front_end, LOFF, LOFF_6_NA_DIRECT, &error);
    configure(front_end, CH1SET, CH1SET_OFF_AND_SHORTED, &error);
    configure(front_end, CH2SET, (uint8_t)(front_end->gain_index << CH2SET_GAIN_SHIFT), &error);
    configure(front_end, RLD_SENS, RLD_SENS_DRIVE_FROM_CHANNEL_2, &error);
    configure(front_end, LOFF_SENS, LOFF_SENS_CHANNEL_2, &error);
    configure(front_end, RESP1, RESP1_OFF, &error);
    configure(front_end, RESP2, RESP2_INTERNAL_RLDREF, &error);
    if (!error && !(command(front_end, START) && command(front_end, RDATAC))) {
        return EDGEECG_FRONT_END_BUS;
    }
    return error;
}

static edgeecg_chip_result_t read_sample(edgeecg_front_end_t *front_end,
                                         edgeecg_chip_batch_t *batch) {
    if (!front_end->config->data_ready(front_end->config->user)) {
        return EDGEECG_CHIP_READ;
    }
    uint8_t frame[FRAME_BYTES];
    /* Zeros are no command. volatile keeps this from becoming a call to a C library. */
    for (volatile uint8_t *byte = frame; byte < frame + FRAME_BYTES; byte++) {
        *byte = 0;
    }
    if (!edgeecg_chip_transfer(front_end, frame, sizeof frame)) {
        return EDGEECG_CHIP_FAILED;
    }
    uint32_t status = edgeecg_chip_u24(frame), code = edgeecg_chip_u24(frame + FRAME_CHANNEL_2);
    if ((status & STATUS_MARK_MASK) != STATUS_MARK) {
        return EDGEECG_CHIP_FAILED;
    }
    bool invalid = status & STATUS_CHANNEL_2_OFF || code == HIGHEST_CODE || code == LOWEST_CODE;
    batch->samples[batch->count++] =
        invalid ? EDGEECG_CHIP_INVALID : edgeecg_chip_signed(code, EDGEECG_ADS1292R_BITS);
    return EDGEECG_CHIP_READ;
}

const edgeecg_chip_t edgeecg_ads1292r = {
    .rates_hz = RATES_HZ,
    .gains = GAINS,
    .reference_mv = EDGEECG_ADS1292R_REFERENCE_MV,
    .bits = EDGEECG_ADS1292R_BITS,
    .settling_ms = REFERENCE_SETTLING_MS,
    .has_fifo = false,
    .power_up_ms = POWER_UP_MS,
    .set_up = set_up,
    .read = read_sample,
};
