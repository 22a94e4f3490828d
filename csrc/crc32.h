/* The CRC-32 of zlib and Ethernet, computed four bits at a time. */
#ifndef EDGEECG_CRC32_H
#define EDGEECG_CRC32_H

#include <stddef.h>
#include <stdint.h>

/* Extends `crc`, which starts at 0, by `count` bytes. */
static inline uint32_t edgeecg_crc32(uint32_t crc, const void *data, size_t count) {
    static const uint32_t steps[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC,
                                       0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
                                       0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                       0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    const uint8_t *byte = (const uint8_t *)data;
    crc = ~crc;
    while (count--) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it loses a word's bytes */
        crc ^= *byte++;
        crc = crc >> 4 ^ steps[crc & 15];
        crc = crc >> 4 ^ steps[crc & 15];
    }
    return ~crc;
}

#endif
