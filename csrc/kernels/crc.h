/* The checksum of frames, commands and model files. */
#ifndef STETHOS_CRC_H
#define STETHOS_CRC_H

#include <stddef.h>
#include <stdint.h>

/* CRC-32 as in zlib. */
uint32_t stethos_crc32(const uint8_t *bytes, size_t count);

/* Little-endian numbers at any alignment. */
static inline uint32_t get16(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8;
}

static inline uint32_t get32(const uint8_t *at) {
    return get16(at) | get16(at + 2) << 16;
}

#endif
