#include "link/frame.h"

size_t stethos_frame_seal(uint8_t *frame, uint32_t type, uint32_t stream, uint32_t index, size_t length) {
    frame[0] = 0xa5;
    frame[1] = 0x5e;
    frame[2] = (uint8_t)type;
    frame[3] = (uint8_t)~(type ^ length ^ length >> 8);
    put32(put16(put16(frame + 4, (uint32_t)length), stream), index);
    put32(frame + FRAME_HEADER + length, stethos_crc32(frame, FRAME_HEADER + length));
    return FRAME_HEADER + length + FRAME_CRC;
}
