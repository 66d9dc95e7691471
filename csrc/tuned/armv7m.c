/* Cortex-M3, M4 and M33 form of inner.h's filter pair. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_ARMV7M

#define IN_ASM __attribute__((unused))

/* clang-format off */

/* r0 x, r1 taps, r8-r11 two 64-bit sums, r12 the end of the taps, lr the end of x.
 * The stack holds the taps, both outputs and two steps. */
__attribute__((naked)) void stethos_pair_armv7m(IN_ASM const int32_t *x, IN_ASM const stethos_filter_pair *pair,
                                                IN_ASM int32_t *first, IN_ASM int32_t *second,
                                                IN_ASM size_t stride, IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r11, lr}\n"
            "ldrd r4, r6, [sp, #36]\n lsls r4, r4, #2\n add lr, r0, r6, lsl #3\n"
            "ldr r5, [r1], #4\n add r12, r1, r5, lsl #3\n lsls r5, r5, #2\n subs r5, #8\n"
            "1: push {r1-r5}\n"
            "mov r8, #0x20000\n mov r9, #0\n mov r10, r8\n mov r11, r9\n"
            "2: ldm r0!, {r2, r3}\n ldm r1!, {r4-r7}\n"
            "smlal r8, r9, r2, r4\n smlal r10, r11, r2, r5\n smlal r8, r9, r3, r6\n smlal r10, r11, r3, r7\n"
            "cmp r1, r12\n bne 2b\n"
            "lsr r6, r8, #18\n orr r6, r6, r9, lsl #14\n lsr r7, r10, #18\n orr r7, r7, r11, lsl #14\n"
            "pop {r1-r5}\n"
            "str r6, [r2]\n str r7, [r3]\n add r2, r4\n add r3, r4\n subs r0, r0, r5\n"
            "cmp r0, lr\n bne 1b\n"
            "pop {r4-r11, pc}\n");
}

/* clang-format on */

#endif
