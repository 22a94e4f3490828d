#include "flash_model.h"

#define USED_BYTES 32768
#define PROGRAM_MS 3
#define ERASE_MS 400

uint32_t flash_model_draw(volatile flash_model_t *flash) {
    flash->random = flash->random * 1664525u + 1013904223u;
    return flash->random >> 16;
}

void flash_model_init(volatile flash_model_t *flash, uint32_t seed) {
    flash->random = seed;
    flash->busy_ms = flash->misuses = 0;
    flash->is_write_enabled = false;
    for (uint32_t at = 0; at < MODEL_BYTES; at++) {
        flash->cells[at] = at < USED_BYTES ? (uint8_t)flash_model_draw(flash) : 0xFF;
    }
}

/* The bits of a byte that the power lasted for. */
static uint8_t reached(volatile flash_model_t *flash, bool has_power) {
    return has_power ? 0xFF : (uint8_t)flash_model_draw(flash);
}

bool flash_model_transfer(volatile flash_model_t *flash, uint32_t odds, const uint8_t *command,
                          const uint8_t *out, uint8_t *in, size_t count) {
    if (command[0] == NOR_READ_STATUS) {
        in[0] = flash->busy_ms ? NOR_STATUS_BUSY : 0;
        return true;
    }
    flash->misuses += flash->busy_ms != 0;
    if (command[0] == NOR_WRITE_ENABLE) {
        flash->is_write_enabled = true;
        return true;
    }
    const uint32_t address =
        ((uint32_t)command[2] << 16 | (uint32_t)command[3] << 8 | command[4]) % MODEL_BYTES;
    if (command[0] == NOR_READ) {
        for (uint32_t at = 0; at < count; at++) {
            in[at] = flash->cells[(address + at) % MODEL_BYTES];
        }
        return true;
    }
    flash->misuses += !flash->is_write_enabled;
    flash->is_write_enabled = false;
    const bool has_power = flash_model_draw(flash) % odds, erases = command[0] == NOR_ERASE_SECTOR;
    const uint32_t unit = erases ? NOR_SECTOR_BYTES : NOR_PROGRAM_BYTES;
    for (uint32_t at = 0; at < (erases ? unit : count); at++) {
        volatile uint8_t *cell = &flash->cells[address / unit * unit + (address + at) % unit];
        if (erases) {
            *cell |= reached(flash, has_power);
        } else {
            flash->misuses += *cell != 0xFF;
            *cell &= (uint8_t)(out[at] | ~reached(flash, has_power));
        }
    }
    flash->busy_ms = !has_power ? 0 : erases ? ERASE_MS : PROGRAM_MS;
    return has_power;
}
