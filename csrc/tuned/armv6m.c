/* Cortex-M0+ forms of inner.h. The sums are those of wide_split.h. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_ARMV6M

#include "kernels/twiddle.h"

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

/* Eight runs of four taps, 22 bytes each. The first lap enters part-way, so that the last one is whole. */
NAKED int32_t stethos_short_dot_armv6m(IN_ASM const int32_t *x, IN_ASM const int32_t *taps, IN_ASM size_t count) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "negs r3, r2\n lsls r3, r3, #27\n lsrs r3, r3, #29\n movs r4, #22\n muls r3, r4\n"
            "adr r4, 1f\n adds r3, r3, r4\n adds r3, #1\n"
            "lsls r2, r2, #2\n adds r2, r2, r0\n mov r12, r2\n movs r2, #0\n mov lr, r2\n bx r3\n"
            ".balign 4\n"
            "1:\n"
            ".rept 8\n"
            "ldm r0!, {r2-r5}\n"
            "ldm r1!, {r6, r7}\n muls r6, r2\n add lr, r6\n muls r7, r3\n add lr, r7\n"
            "ldm r1!, {r6, r7}\n muls r6, r4\n add lr, r6\n muls r7, r5\n add lr, r7\n"
            ".endr\n"
            "cmp r0, r12\n bne 1b\n"
            "mov r0, lr\n"
            "pop {r4-r7, pc}\n");
}

/* Four weights are loaded as one word. r8 is the row's sum, r9 the next sum's place, r10 the start
 * of x, r12 its end, and lr the end of the sums. */
NAKED void stethos_dense_armv6m(IN_ASM const int8_t *weights, IN_ASM const int32_t *x, IN_ASM size_t columns,
                                IN_ASM int32_t *sums, IN_ASM size_t rows) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "mov r4, r8\n mov r5, r9\n mov r6, r10\n push {r4-r6}\n"
            "lsls r2, r2, #2\n adds r2, r2, r1\n mov r12, r2\n mov r10, r1\n"
            "ldr r2, [sp, #32]\n lsls r2, r2, #2\n adds r2, r2, r3\n mov lr, r2\n"
            "1: ldr r2, [r3]\n mov r8, r2\n mov r9, r3\n mov r1, r10\n"
            "2:\n"
            ".rept 2\n"
            "ldm r1!, {r4-r7}\n ldm r0!, {r2}\n"
            "sxtb r3, r2\n muls r4, r3\n add r8, r4\n"
            "asrs r3, r2, #24\n muls r7, r3\n add r8, r7\n"
            "rev16 r2, r2\n"
            "sxtb r3, r2\n muls r5, r3\n add r8, r5\n"
            "asrs r3, r2, #24\n muls r6, r3\n add r8, r6\n"
            ".endr\n"
            "cmp r1, r12\n bne 2b\n"
            "mov r3, r9\n mov r2, r8\n stm r3!, {r2}\n cmp r3, lr\n bne 1b\n"
            "pop {r4-r6}\n mov r8, r4\n mov r9, r5\n mov r10, r6\n"
            "pop {r4-r7, pc}\n");
}

/* r2 and r3 are the offsets of two samples, lr the sum, r12 the end of x. */
NAKED int32_t stethos_lms_filter_armv6m(IN_ASM const int32_t *weights_q29, IN_ASM const int16_t *x, IN_ASM size_t taps) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "lsls r2, r2, #1\n adds r2, r2, r1\n mov r12, r2\n movs r2, #0\n movs r3, #2\n mov lr, r2\n"
            "1:\n"
            ".rept 2\n"
            "ldm r0!, {r4, r5}\n"
            "ldrsh r6, [r1, r2]\n uxth r7, r4\n asrs r4, r4, #16\n muls r7, r6\n muls r4, r6\n"
            "asrs r7, r7, #16\n adds r4, r4, r7\n asrs r4, r4, #5\n add lr, r4\n"
            "ldrsh r6, [r1, r3]\n uxth r7, r5\n asrs r5, r5, #16\n muls r7, r6\n muls r5, r6\n"
            "asrs r7, r7, #16\n adds r5, r5, r7\n asrs r5, r5, #5\n add lr, r5\n"
            "adds r1, #4\n"
            ".endr\n"
            "cmp r1, r12\n bne 1b\n"
            "mov r0, lr\n"
            "pop {r4-r7, pc}\n");
}

/* r1 is the end of x and r2 a negative offset from it; r4 is the shift and r12 its half. */
NAKED void stethos_lms_update_armv6m(IN_ASM int32_t *weights, IN_ASM const int16_t *x, IN_ASM size_t taps,
                                     IN_ASM int32_t factor, IN_ASM int shift) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "ldr r4, [sp, #20]\n movs r5, #1\n lsls r5, r4\n lsrs r5, r5, #1\n mov r12, r5\n"
            "lsls r2, r2, #1\n adds r1, r1, r2\n negs r2, r2\n"
            "1:\n"
            ".rept 2\n"
            "ldrsh r5, [r1, r2]\n adds r2, #2\n muls r5, r3\n add r5, r12\n asrs r5, r4\n ldr r7, [r0]\n adds r5, r5, r7\n"
            "ldrsh r6, [r1, r2]\n muls r6, r3\n add r6, r12\n asrs r6, r4\n ldr r7, [r0, #4]\n adds r6, r6, r7\n"
            "stm r0!, {r5, r6}\n adds r2, #2\n"
            ".endr\n"
            "bne 1b\n"
            "pop {r4-r7, pc}\n");
}

typedef struct {
    complex32 w_q18;
    uint32_t span_bytes;
    int32_t halve;
} butterfly_rule;

/* The butterflies of one twiddle, from `a` to `end`. r8 and r9 hold the twiddle, r10 `halve`, r11 the
 * span, r12 the end; r0 points at a and r1 at b. */
NAKED static void butterflies(IN_ASM int32_t *a, IN_ASM const int32_t *end, IN_ASM const butterfly_rule *rule) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r11\n push {r4-r7}\n"
            "mov r12, r1\n ldm r2!, {r4-r7}\n mov r8, r4\n mov r9, r5\n mov r11, r6\n mov r10, r7\n"
            "1: mov r1, r11\n adds r1, r1, r0\n ldr r2, [r1]\n ldr r3, [r1, #4]\n"
            "mov r6, r8\n muls r6, r2\n mov r4, r9\n muls r4, r3\n subs r6, r6, r4\n"
            "mov r7, r9\n muls r7, r2\n mov r4, r8\n muls r4, r3\n adds r7, r7, r4\n"
            "asrs r2, r2, #12\n asrs r3, r3, #12\n"
            "mov r4, r8\n muls r4, r2\n mov r5, r9\n muls r2, r5\n muls r5, r3\n subs r4, r4, r5\n"
            "mov r5, r8\n muls r3, r5\n adds r2, r2, r3\n"
            RESULT("r4", "r6", "r5") RESULT("r2", "r7", "r5")
            "mov r5, r10\n ldm r0!, {r2, r3}\n subs r0, #8\n adds r2, r2, r5\n adds r3, r3, r5\n"
            "subs r4, r2, r6\n adds r2, r2, r6\n subs r6, r3, r7\n adds r3, r3, r7\n"
            "asrs r2, r5\n asrs r3, r5\n asrs r4, r5\n asrs r6, r5\n"
            "stm r0!, {r2, r3}\n stm r1!, {r4, r6}\n"
            "subs r1, #8\n mov r0, r11\n adds r0, r0, r1\n cmp r0, r12\n blo 1b\n"
            "pop {r4-r7}\n mov r8, r4\n mov r9, r5\n mov r10, r6\n mov r11, r7\n"
            "pop {r4-r7, pc}\n");
}

typedef struct {
    const uint16_t *log2_q15;
    const uint8_t *bit_lengths;
    int32_t half;
} log_rule;

/* r1 and r3 are the two tables, r7 the half to round by, lr the sum, r12 the end of x. */
NAKED static uint32_t weighted_logs(IN_ASM const int32_t *x, IN_ASM const int32_t *end, IN_ASM int dropped,
                                    IN_ASM const log_rule *rule) {
    __asm__(".syntax unified\n"
            "push {r4-r7, lr}\n"
            "mov r12, r1\n movs r1, #0\n mov lr, r1\n ldm r3, {r1, r3, r7}\n b 3f\n"
            "1: ldm r0!, {r4}\n asrs r5, r4, #31\n eors r4, r5\n subs r4, r4, r5\n adds r4, r4, r7\n lsrs r4, r2\n"
            "lsrs r5, r4, #9\n bne 4f\n lsrs r5, r4, #1\n ldrb r5, [r3, r5]\n"
            "2: lsls r6, r4, #8\n lsrs r6, r5\n uxtb r6, r6\n adds r6, r6, r6\n ldrh r6, [r1, r6]\n"
            "lsrs r6, r6, #5\n lsls r5, r5, #10\n adds r6, r6, r5\n"
            "muls r6, r4\n lsrs r6, r6, #12\n adds r6, #1\n lsrs r6, r6, #1\n muls r6, r4\n add lr, r6\n"
            "3: cmp r0, r12\n bne 1b\n"
            "mov r0, lr\n"
            "pop {r4-r7, pc}\n"
            "4: ldrb r5, [r3, r5]\n adds r5, #8\n b 2b\n");
}

typedef struct {
    int32_t sum, mixed;
    uint32_t high_squares, low_squares;
} partial_moments;

/* Of an even number of samples. r3 is the sum, r7 `mixed`, r1 and r2 the squares, r12 the end of x. */
NAKED static void moments_in_parts(IN_ASM const int32_t *x, IN_ASM const int32_t *end, IN_ASM partial_moments *parts) {
    __asm__(".syntax unified\n"
            "push {r2, r4-r7, lr}\n"
            "mov r12, r1\n movs r1, #0\n movs r2, #0\n movs r3, #0\n movs r7, #0\n"
            "1:\n"
            ".rept 2\n"
            "ldm r0!, {r4}\n adds r3, r3, r4\n asrs r5, r4, #12\n lsls r4, r4, #20\n lsrs r6, r4, #20\n"
            "movs r4, r6\n muls r4, r5\n adds r7, r7, r4\n"
            "muls r5, r5\n adds r1, r1, r5\n muls r6, r6\n adds r2, r2, r6\n"
            ".endr\n"
            "cmp r0, r12\n bne 1b\n"
            "pop {r0}\n stm r0!, {r3, r7}\n stm r0!, {r1, r2}\n"
            "pop {r4-r7, pc}\n");
}

/* clang-format on */

uint32_t stethos_weighted_logs_armv6m(const int32_t *x, size_t count, int dropped) {
    log_rule rule = {stethos_log2_q15, stethos_bit_lengths, (1 << dropped) >> 1};
    return weighted_logs(x, x + count, dropped, &rule);
}

void stethos_fft_stage_armv6m(int32_t *z, size_t n, size_t span, size_t turn, int halve) {
    butterfly_rule rule;
    rule.span_bytes = (uint32_t)(span * sizeof *z);
    rule.halve = halve;
    for (size_t k = 0; 2 * k < span; k++) {
        rule.w_q18 = twiddle_q18(k * turn);
        butterflies(z + 2 * k, z + n, &rule);
    }
}

/* With x = high * 2^12 + low, 32 samples' worth of each partial product fits 32 bits. */
void stethos_moments_armv6m(const int32_t *x, size_t count, stethos_moments *moments) {
    int64_t sum = count & 1 ? x[--count] : 0;
    uint64_t squares = sum ? square_wide((int32_t)sum) : 0;
    for (const int32_t *end = x + count; x < end;) {
        const int32_t *stop = end - x > 32 ? x + 32 : end;
        partial_moments parts;
        moments_in_parts(x, stop, &parts);
        x = stop;
        sum += parts.sum;
        squares += ((uint64_t)parts.high_squares << 24) + ((uint64_t)(int64_t)parts.mixed << 13) + parts.low_squares;
    }
    moments->sum = sum;
    moments->squares = squares;
}

#endif
