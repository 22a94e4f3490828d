/* The CRC-32 of zlib and Ethernet, computed without a table. */
#ifndef EDGEECG_CRC32_H
#define EDGEECG_CRC32_H

#include <stddef.h>
#include <stdint.h>

/* Extends `crc`, which starts at 0, by `count` bytes. */
static inline uint32_t edgeecg_crc32(uint32_t crc, const void *data, size_t count) {
    const uint8_t *byte = (const uint8_t *)data;
    crc = ~crc;
    while (count--) {
        crc ^= *byte++;
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ (0xEDB88320u & (0u - (crc & 1u)));
        }
    }
    return ~crc;
}

#endif
