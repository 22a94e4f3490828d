/* A NOR flash as its commands show it: a write only clears bits, only erasing a whole sector sets
 * them, both take time, and the power can fail in either. */
#ifndef PATCH_FLASH_MODEL_H
#define PATCH_FLASH_MODEL_H

#include "../nor_flash.h"

#define MODEL_BYTES (1u << 20)

typedef struct {
    uint32_t random;
    uint32_t busy_ms; /* the caller counts it down */
    uint32_t misuses; /* commands that a real chip would ignore, and writes without an erase */
    bool is_write_enabled;
    uint8_t cells[MODEL_BYTES];
} flash_model_t;

/* Its first sectors hold noise, and so must be erased. */
void flash_model_init(volatile flash_model_t *flash, uint32_t seed);

uint32_t flash_model_draw(volatile flash_model_t *flash);

/* As board_flash_transfer(). One of `odds` writes or erases is left half done, and gives false. */
bool flash_model_transfer(volatile flash_model_t *flash, uint32_t odds, const uint8_t *command,
                          const uint8_t *out, uint8_t *in, size_t count);

#endif
