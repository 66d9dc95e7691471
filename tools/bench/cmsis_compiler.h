/* The little that CMSIS-DSP's filters need from CMSIS-Core. */
#ifndef CMSIS_COMPILER_H
#define CMSIS_COMPILER_H

#include <stdint.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __WEAK __attribute__((weak))
#define __CLZ(x) ((uint8_t)__builtin_clz(x))
#define __ROR(x, bits) ((x) >> (bits) | (x) << (32 - (bits)))

__STATIC_FORCEINLINE int32_t __SSAT(int32_t x, uint32_t bits) {
    int32_t high = (int32_t)((1u << (bits - 1)) - 1);
    return x > high ? high : x < -high - 1 ? -high - 1 : x;
}

#ifdef __ARM_FEATURE_DSP
#include <arm_acle.h>
#define __QADD(a, b) __qadd(a, b)
#define __QSUB(a, b) __qsub(a, b)
#endif

#endif
