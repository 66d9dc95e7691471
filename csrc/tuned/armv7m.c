/* Cortex-M3, M4 and M33 forms of inner.h. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_ARMV7M

#include "kernels/twiddle.h"

#define IN_ASM __attribute__((unused))

/* clang-format off */

/* Fifteen runs of two taps lie in a row, 20 bytes each; a shorter filter enters part-way.
 * r0 x, r1 taps, r8-r11 two 64-bit sums, r12 the entry, lr the end of x.
 * The stack holds the taps, both outputs and two steps. */
__attribute__((naked)) void stethos_pair_armv7m(IN_ASM const int32_t *x, IN_ASM const stethos_filter_pair *pair,
                                                IN_ASM int32_t *first, IN_ASM int32_t *second,
                                                IN_ASM size_t stride, IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r11, lr}\n"
            "ldrd r4, r6, [sp, #36]\n lsls r4, r4, #2\n add lr, r0, r6, lsl #3\n"
            "ldr r5, [r1], #4\n adr.w r7, 2f\n orr r7, #1\n movs r6, #10\n mls r12, r5, r6, r7\n lsls r5, r5, #2\n subs r5, #8\n"
            "1: push {r1-r5}\n"
            "mov r8, #0x20000\n mov r9, #0\n mov r10, r8\n mov r11, r9\n bx r12\n"
            ".rept 15\n"
            "ldm r0!, {r2, r3}\n ldm r1!, {r4-r7}\n"
            "smlal r8, r9, r2, r4\n smlal r10, r11, r2, r5\n smlal r8, r9, r3, r6\n smlal r10, r11, r3, r7\n"
            ".endr\n"
            "2: lsr r6, r8, #18\n orr r6, r6, r9, lsl #14\n lsr r7, r10, #18\n orr r7, r7, r11, lsl #14\n"
            "pop {r1-r5}\n"
            "str r6, [r2]\n str r7, [r3]\n add r2, r4\n add r3, r4\n subs r0, r0, r5\n"
            "cmp r0, lr\n bne 1b\n"
            "pop {r4-r11, pc}\n");
}

#define WEIGHT(byte, x) "sbfx lr, r3, #8 * " #byte ", #8\n mla r2, lr, " x ", r2\n"

/* Eight columns of x stay in r4-r11 while they go down the rows. r0 is the weights, r1 the sums, r2 a sum and r3
 * four weights; r12 is a row's length, and the stack holds the end of the sums. */
__attribute__((naked)) static void eight_columns(IN_ASM const int8_t *weights, IN_ASM int32_t *sums,
                                                 IN_ASM const int32_t *x, IN_ASM size_t columns,
                                                 IN_ASM const int32_t *end) {
    __asm__(".syntax unified\n"
            "push {r4-r11, lr}\n"
            "mov r12, r3\n ldm r2, {r4-r11}\n"
            "1: ldr r2, [r1]\n"
            "ldr r3, [r0]\n" WEIGHT(0, "r4") WEIGHT(1, "r5") WEIGHT(2, "r6") WEIGHT(3, "r7")
            "ldr r3, [r0, #4]\n" WEIGHT(0, "r8") WEIGHT(1, "r9") WEIGHT(2, "r10") WEIGHT(3, "r11")
            "str r2, [r1], #4\n add r0, r12\n ldr r3, [sp, #36]\n cmp r1, r3\n bne 1b\n"
            "pop {r4-r11, pc}\n");
}

/* From one twiddle to the next, the two pointers move apart along the sine table. */
typedef struct {
    const int32_t *cosine, *sine;
    uint32_t step_bytes;
    uint32_t back_bytes[2]; /* from past the end to the second quarter's first butterfly, and to the next twiddle's */
    const int32_t *last;    /* where that leaves the pointer after the last twiddle */
} butterfly_rule;

/* The butterflies of one twiddle in Q30, from r0 to r1, r5 bytes apart. The samples that it turns are shifted up by 2,
 * so that a product's high word is the result: its low word starts at the half that rounds it, and its high word at
 * `a`. Then r8 and r9 hold a, and r11 and r12 hold a + t. */
#define ONE_TWIDDLE(re, im, minus_im, outputs)                                                                         \
    "2: add lr, r0, r5\n ldrd r6, r7, [lr]\n lsl r6, r6, #2\n lsl r7, r7, #2\n ldrd r8, r9, [r0]\n"                    \
    "mov r10, #0x80000000\n mov r11, r8\n smlal r10, r11, r6, " re "\n smlal r10, r11, r7, " minus_im "\n"             \
    "mov r10, #0x80000000\n mov r12, r9\n smlal r10, r12, r6, " im "\n smlal r10, r12, r7, " re "\n" outputs           \
    "strd r11, r12, [r0]\n strd r8, r9, [lr]\n add r0, lr, r5\n cmp r0, r1\n blo 2b\n"

/* Each twiddle of the circle's first quarter, and the same turned by -i. The rule lies on the stack. */
#define BUTTERFLIES(name, outputs)                                                                                     \
    __attribute__((naked)) static void name(IN_ASM int32_t *a, IN_ASM const int32_t *end,                              \
                                            IN_ASM const butterfly_rule *rule, IN_ASM size_t span_bytes) {             \
        __asm__(".syntax unified\n"                                                                                    \
                "push {r4-r11, lr}\n mov r5, r3\n ldm r2, {r6-r11}\n push {r6-r11}\n"                                  \
                "1: ldr r2, [r6]\n ldr r4, [r7]\n sub r6, r8\n add r7, r8\n strd r6, r7, [sp]\n"                       \
                "lsl r2, r2, #12\n lsl r4, r4, #12\n neg r3, r4\n"                                                     \
                ONE_TWIDDLE("r2", "r3", "r4", outputs)                                                                 \
                "ldr r6, [sp, #12]\n sub r0, r6\n neg r4, r2\n"                                                        \
                ONE_TWIDDLE("r3", "r4", "r2", outputs)                                                                 \
                "ldm sp, {r6-r11}\n sub r0, r10\n cmp r0, r11\n bne 1b\n"                                              \
                "add sp, #24\n pop {r4-r11, pc}\n");                                                                   \
    }
BUTTERFLIES(whole_butterflies, "rsb r8, r11, r8, lsl #1\n rsb r9, r12, r9, lsl #1\n")
/* As butterfly() halves. */
BUTTERFLIES(halved_butterflies, "sub r8, r8, r11, asr #1\n sub r9, r9, r12, asr #1\n"
                                "sub r11, r11, r11, asr #1\n sub r12, r12, r12, asr #1\n")

/* clang-format on */

void stethos_fft_stage_armv7m(int32_t *z, size_t n, size_t span, size_t turn, int halve) {
    butterfly_rule rule = {.cosine = stethos_sine_q18 + QUARTER - turn,
                           .sine = stethos_sine_q18 + turn,
                           .step_bytes = turn * sizeof *z,
                           .back_bytes = {(n - span / 2) * sizeof *z, (n + span / 2 - 2) * sizeof *z},
                           .last = z + span / 2};
    if (halve) { /* apart, so that each has constant shifts */
        plain_butterflies(z, n, span, 1);
        halved_butterflies(z + 2, z + n, &rule, span * sizeof *z);
    } else {
        plain_butterflies(z, n, span, 0);
        whole_butterflies(z + 2, z + n, &rule, span * sizeof *z);
    }
}

void stethos_dense_armv7m(const int8_t *weights, const int32_t *x, size_t columns, int32_t *sums, size_t rows) {
    for (size_t k = 0; k < columns; k += 8) {
        eight_columns(weights + k, sums, x + k, columns, sums + rows);
    }
}

#endif
