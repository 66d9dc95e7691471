#include "link/frame.h"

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

size_t stethos_frame_seal(uint8_t *frame, uint32_t type, uint32_t stream, uint32_t index, size_t length) {
    frame[0] = 0xa5;
    frame[1] = 0x5e;
    frame[2] = (uint8_t)type;
    frame[3] = (uint8_t)~(type ^ length ^ length >> 8);
    put32(put16(put16(frame + 4, (uint32_t)length), stream), index);
    put32(frame + FRAME_HEADER + length, stethos_crc32(frame, FRAME_HEADER + length));
    return FRAME_HEADER + length + FRAME_CRC;
}
