/* wide.h from 32 x 32 -> 32 multiplies alone, in plain C. */
#ifndef STETHOS_WIDE_SPLIT_H
#define STETHOS_WIDE_SPLIT_H

#include <stdint.h>

/* `coarse` sums the products with 12 bits dropped from x; `exact` sums them whole, modulo 2^32.
 * What `coarse` misses is under 2^31, so their difference recovers it. */
typedef struct {
    uint32_t coarse, exact;
} q18_sum;

static inline void q18_start(q18_sum *sum) {
    sum->coarse = 0;
    sum->exact = 1 << 17;
}

static inline void q18_add(q18_sum *sum, int32_t x, int32_t tap_q18) {
    sum->coarse += (uint32_t)(x >> 12) * (uint32_t)tap_q18;
    sum->exact += (uint32_t)x * (uint32_t)tap_q18;
}

static inline int32_t q18_result(const q18_sum *sum) {
    int32_t missed = (int32_t)(sum->exact - (sum->coarse << 12));
    return (int32_t)(sum->coarse + (uint32_t)(missed >> 12)) >> 6;
}

static inline int64_t mul_wide(int32_t a, int32_t b) {
    int32_t a_low = a & 0xffff, a_high = a >> 16, b_low = b & 0xffff, b_high = b >> 16;
    uint32_t low = (uint32_t)a_low * (uint32_t)b_low;
    int32_t middle = a_high * b_low + (int32_t)(low >> 16);
    int32_t other = a_low * b_high + (middle & 0xffff);
    int32_t high = a_high * b_high + (middle >> 16) + (other >> 16);
    return (int64_t)((uint64_t)(uint32_t)high << 32 | (uint32_t)other << 16 | (low & 0xffff));
}

static inline uint64_t square_wide(int32_t x) {
    uint32_t size = x < 0 ? 0u - (uint32_t)x : (uint32_t)x;
    uint32_t low = size & 0xffff, high = size >> 16;
    return ((uint64_t)(high * high) << 32 | low * low) + ((uint64_t)(high * low) << 17);
}

static inline int bit_length(uint32_t x) {
    int length = 0;
    if (x >> 16) {
        x >>= 16;
        length = 16;
    }
    if (x >> 8) {
        x >>= 8;
        length += 8;
    }
    if (x >> 4) {
        x >>= 4;
        length += 4;
    }
    if (x >> 2) {
        x >>= 2;
        length += 2;
    }
    return length + (x >> 1 ? 2 : (int)x);
}

#endif
