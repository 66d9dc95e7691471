/* Cortex-M0+ forms of inner.h. The sums are those of wide_split.h. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_ARMV6M

#define NAKED __attribute__((naked))
#define IN_ASM __attribute__((unused))

/* Leaves q18_result() in `exact`, for sums that started at zero. */
#define RESULT(coarse, exact, spare)                                                                                   \
    "lsls " spare ", " coarse ", #12\n"                                                                                \
    "subs " exact ", " exact ", " spare "\n"                                                                           \
    "asrs " exact ", " exact ", #12\n"                                                                                 \
    "adds " exact ", " exact ", " coarse "\n"                                                                          \
    "adds " exact ", #32\n"                                                                                            \
    "asrs " exact ", " exact ", #6\n"

/* clang-format off */

/* Thirty taps are laid out in a row, 24 bytes each; a shorter filter enters part-way.
 * r0 x, r1 taps, r7 and r8 the first filter's exact and coarse sums, r9 and r10 the second's,
 * r11 the entry, r12 the end of x. The stack holds the taps, both outputs and two steps. */
NAKED void stethos_pair_armv6m(IN_ASM const int32_t *x, IN_ASM const stethos_filter_pair *pair,
                               IN_ASM int32_t *first, IN_ASM int32_t *second, IN_ASM size_t stride,
                               IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r11\n"
            "push {r4-r7}\n"
            "ldr r4, [sp, #40]\n lsls r4, r4, #3\n adds r4, r4, r0\n mov r12, r4\n"
            "ldm r1!, {r5}\n"
            "movs r6, #24\n muls r6, r5\n adr r7, 2f\n subs r7, r7, r6\n adds r7, #1\n mov r11, r7\n"
            "ldr r4, [sp, #36]\n lsls r4, r4, #2\n"
            "lsls r5, r5, #2\n subs r5, #8\n"
            "push {r1-r5}\n"
            "b 3f\n"
            ".balign 4\n"
            ".rept 30\n"
            "ldm r0!, {r2}\n ldm r1!, {r4, r5}\n asrs r3, r2, #12\n"
            "movs r6, r2\n muls r6, r4\n adds r7, r7, r6\n muls r4, r3\n add r8, r4\n"
            "muls r2, r5\n add r9, r2\n muls r3, r5\n add r10, r3\n"
            ".endr\n"
            "2: mov r6, r8\n" RESULT("r6", "r7", "r2")
            "mov r1, r10\n mov r6, r9\n" RESULT("r1", "r6", "r2")
            "pop {r1-r5}\n"
            "str r7, [r2]\n str r6, [r3]\n adds r2, r2, r4\n adds r3, r3, r4\n subs r0, r0, r5\n"
            "cmp r0, r12\n beq 4f\n"
            "push {r1-r5}\n"
            "3: movs r7, #0\n mov r8, r7\n mov r9, r7\n mov r10, r7\n bx r11\n"
            "4: pop {r4-r7}\n"
            "mov r8, r4\n mov r9, r5\n mov r10, r6\n mov r11, r7\n"
            "pop {r4-r7, pc}\n");
}

/* r7 is the exact sum, r2 the coarse one. */
NAKED int32_t stethos_dot_armv6m(IN_ASM const int32_t *x, IN_ASM const int32_t *taps_q18, IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "lsls r2, r2, #2\n adds r2, r2, r0\n mov r12, r2\n movs r2, #0\n movs r7, #0\n"
            "1:\n"
            ".rept 2\n"
            "ldm r0!, {r3, r4}\n ldm r1!, {r5, r6}\n"
            "mov lr, r4\n"
            "asrs r4, r3, #12\n muls r3, r5\n adds r7, r7, r3\n muls r4, r5\n adds r2, r2, r4\n"
            "mov r3, lr\n"
            "asrs r4, r3, #12\n muls r3, r6\n adds r7, r7, r3\n muls r4, r6\n adds r2, r2, r4\n"
            ".endr\n"
            "cmp r0, r12\n bne 1b\n"
            RESULT("r2", "r7", "r3")
            "movs r0, r7\n"
            "pop {r4-r7, pc}\n");
}

/* Inputs are loaded four at a time. r2 is the row's sum, r12 the end of x, lr the end of the sums. */
NAKED void stethos_dense_armv6m(IN_ASM const int8_t *weights, IN_ASM const int32_t *x, IN_ASM size_t columns,
                                IN_ASM int32_t *sums, IN_ASM size_t rows) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "lsls r2, r2, #2\n adds r2, r2, r1\n mov r12, r2\n"
            "ldr r2, [sp, #20]\n lsls r2, r2, #2\n adds r2, r2, r3\n mov lr, r2\n"
            "1: ldr r2, [r3]\n push {r1, r3}\n"
            "2:\n"
            ".irp at, 0, 4\n"
            "ldm r1!, {r4-r7}\n"
            "ldrb r3, [r0, #\\at]\n sxtb r3, r3\n muls r3, r4\n adds r2, r2, r3\n"
            "ldrb r3, [r0, #\\at + 1]\n sxtb r3, r3\n muls r3, r5\n adds r2, r2, r3\n"
            "ldrb r3, [r0, #\\at + 2]\n sxtb r3, r3\n muls r3, r6\n adds r2, r2, r3\n"
            "ldrb r3, [r0, #\\at + 3]\n sxtb r3, r3\n muls r3, r7\n adds r2, r2, r3\n"
            ".endr\n"
            "adds r0, #8\n cmp r1, r12\n bne 2b\n"
            "pop {r1, r3}\n stm r3!, {r2}\n cmp r3, lr\n bne 1b\n"
            "pop {r4-r7, pc}\n");
}

/* clang-format on */

#endif
