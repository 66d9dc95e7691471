/* Rounding, saturation and the two sample formats used between kernels.
 *
 * signal: int32 in Q12 of an int16 step, limited to 8 times full scale.
 * work:   int32 under STETHOS_WORK_LIMIT, with as many fraction bits as its block allows.
 *
 * Signed integers are taken to be two's complement, with an arithmetic right shift.
 */
#ifndef STETHOS_FIXED_H
#define STETHOS_FIXED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernels/wide.h"

#define SIGNAL_BITS 12
#define SIGNAL_LIMIT ((1 << 30) - 1)
#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b) /* after expanding both */
#define COUNT_OF(array) (sizeof(array) / sizeof(array)[0])

static inline int32_t min32(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t max32(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline int32_t abs32(int32_t x) {
    return x < 0 ? -x : x;
}

static inline int32_t clamp32(int32_t x, int32_t low, int32_t high) {
    return min32(max32(x, low), high);
}

static inline int32_t shift_up(int32_t x, int bits) {
    return (int32_t)((uint32_t)x << bits);
}

/* x / 2^bits, halves rounding up. 0 <= bits <= 30, and x must leave room for the half. */
static inline int32_t shift_down(int32_t x, int bits) {
    return (x + ((1 << bits) >> 1)) >> bits;
}

/* a * b / 2^bits, rounded. 1 <= bits <= 62, and the result must fit. */
static inline int32_t mul_shift(int32_t a, int32_t b, int bits) {
    return (int32_t)(((mul_wide(a, b) >> (bits - 1)) + 1) >> 1);
}

static inline int32_t mul_q18(int32_t x, int32_t tap_q18) {
    q18_sum sum;
    q18_start(&sum);
    q18_add(&sum, x, tap_q18);
    return q18_result(&sum);
}

static inline int bit_length64(uint64_t x) {
    return x >> 32 ? 32 + bit_length((uint32_t)(x >> 32)) : bit_length((uint32_t)x);
}

static inline int16_t saturate16(int32_t x, uint32_t *saturations) {
    int32_t limited = clamp32(x, INT16_MIN, INT16_MAX);
    *saturations += limited != x;
    return (int16_t)limited;
}

/* A work sample with `bits` fraction bits as a signal sample. What this limits is far outside
 * int16, and is counted when it is narrowed. */
static inline int32_t work_to_signal(int32_t x, int bits) {
    if (bits >= SIGNAL_BITS) {
        return shift_down(x, bits - SIGNAL_BITS);
    }
    int32_t limit = SIGNAL_LIMIT >> (SIGNAL_BITS - bits);
    return shift_up(clamp32(x, -limit, limit), SIGNAL_BITS - bits);
}

/* Forward copy: the ranges may overlap if `to` comes first. */
static inline void copy32(int32_t *to, const int32_t *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        to[i] = from[i];
    }
}

static inline void fill32(int32_t *to, int32_t value, size_t count) {
    for (size_t i = 0; i < count; i++) {
        to[i] = value;
    }
}

static inline void clear_bytes(void *memory, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ((uint8_t *)memory)[i] = 0;
    }
}

#endif
