/* Device-to-host frames. docs/wire.md is the specification. */
#ifndef STETHOS_FRAME_H
#define STETHOS_FRAME_H

#include <stddef.h>
#include <stdint.h>

#include "kernels/crc.h"

enum { FRAME_INFO = 1, FRAME_AUDIO, FRAME_TAIL, FRAME_STATUS, FRAME_END, FRAME_IDLE, FRAME_ERROR, FRAME_WANTED };
enum { END_ASKED, END_FINISHED, END_ABANDONED }; /* the reasons in an end frame */
enum { FRAME_HEADER = 12, FRAME_CRC = 4, FRAME_MAX_PAYLOAD = 1792 };

/* Adds the header and CRC around `length` bytes at frame + FRAME_HEADER. Returns the whole length. */
size_t stethos_frame_seal(uint8_t *frame, uint32_t type, uint32_t stream, uint32_t index, size_t length);

static inline uint8_t *put16(uint8_t *at, uint32_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

static inline uint8_t *put32(uint8_t *at, uint32_t value) {
    return put16(put16(at, value), value >> 16);
}

#endif
