/* Division, roots and logarithms, with no help from the processor or libgcc. */
#ifndef STETHOS_INTMATH_H
#define STETHOS_INTMATH_H

#include <stdint.h>

#define LOG_BITS 20

/* floor(a / b), for b from 1 to 2^31. */
uint64_t stethos_divide(uint64_t a, uint32_t b);

/* a * 2^bits / b, to 29 significant bits or the nearest integer. b > 0, and the result must fit. */
int32_t stethos_ratio(uint64_t a, uint64_t b, int bits);

/* The square root, to 15 significant bits then one Newton step: within 1 part in 2^29, or 1. */
uint32_t stethos_sqrt(uint64_t x);

/* log2(x) in Q20, within 2e-5. x > 0. */
int32_t stethos_log2(uint64_t x);

/* 2^-x in Q16, within 3e-5. x >= 0, in Q16. */
int32_t stethos_exp2_negative(int32_t x_q16);

/* 1 / (1 + e^-x) in Q16, within 4e-5. x in Q14. */
int32_t stethos_sigmoid(int32_t x_q14);

#endif
