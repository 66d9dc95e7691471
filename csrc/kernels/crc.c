#include "kernels/crc.h"

#include "tables/tables.h"

uint32_t stethos_crc32(const uint8_t *bytes, size_t count) {
    uint32_t crc = 0xffffffff;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ stethos_crc32_nibbles[crc & 15];
        crc = crc >> 4 ^ stethos_crc32_nibbles[crc & 15];
    }
    return ~crc;
}
