/* What the Cortex-M0+ and the Thumb-2 forms of inner.h share. */
#include "kernels/inner.h"

#if defined(STETHOS_FORM_ARMV6M) || defined(STETHOS_FORM_ARMV7M)

#define IN_ASM __attribute__((unused))

/* clang-format off */

/* Four words at a time, then the rest. */
__attribute__((naked)) void stethos_copy_thumb(IN_ASM int32_t *to, IN_ASM const int32_t *from, IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r6, lr}\n b 2f\n"
            "1: ldm r1!, {r3-r6}\n stm r0!, {r3-r6}\n"
            "2: subs r2, #4\n bhs 1b\n"
            "adds r2, #4\n beq 4f\n"
            "3: ldm r1!, {r3}\n stm r0!, {r3}\n subs r2, #1\n bne 3b\n"
            "4: pop {r4-r6, pc}\n");
}

/* clang-format on */

#endif
