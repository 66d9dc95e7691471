/* NEON forms of inner.h, for 64-bit Arm. Compilers leave the FFT scalar, and vectorise the other two only in part. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_NEON

#include <arm_neon.h>

#include "kernels/twiddle.h"

/* Four q18_sums, which start at zero. */
typedef struct {
    int64x2_t low, high;
} four_sums;

static inline four_sums products(int32x4_t x, int32x4_t taps) {
    return (four_sums){vmull_s32(vget_low_s32(x), vget_low_s32(taps)), vmull_high_s32(x, taps)};
}

static inline four_sums added(four_sums sums, int32x4_t x, int32x4_t taps) {
    return (four_sums){vmlal_s32(sums.low, vget_low_s32(x), vget_low_s32(taps)), vmlal_high_s32(sums.high, x, taps)};
}

static inline int32x4_t results(four_sums sums) {
    return vrshrn_high_n_s64(vrshrn_n_s64(sums.low, 18), sums.high, 18);
}

/* Four windows at a time. A load that parts even samples from odd ones is the decimation. */
void stethos_pair_neon(const int32_t *x, const stethos_filter_pair *pair, int32_t *first, int32_t *second,
                       size_t stride, size_t count) {
    size_t i = 0, length = pair->length;
    for (; i + 4 <= count; i += 4) {
        four_sums a = {vdupq_n_s64(0), vdupq_n_s64(0)}, b = a;
        for (size_t k = 0; k < length; k += 2) {
            int32x4x2_t samples = vld2q_s32(x + 2 * i + k);
            int32x4_t taps = vld1q_s32(pair->taps + 2 * k);
            a = added(added(a, samples.val[0], vdupq_laneq_s32(taps, 0)), samples.val[1], vdupq_laneq_s32(taps, 2));
            b = added(added(b, samples.val[0], vdupq_laneq_s32(taps, 1)), samples.val[1], vdupq_laneq_s32(taps, 3));
        }
        if (stride == 2) {
            int32x4x2_t both = {{results(a), results(b)}};
            vst2q_s32(first + 2 * i, both);
        } else {
            vst1q_s32(first + i, results(a));
            vst1q_s32(second + i, results(b));
        }
    }
    if (i < count) {
        stethos_pair_portable(x + 2 * i, pair, first + i * stride, second + i * stride, stride, count - i);
    }
}

/* Four butterflies at a time. */
void stethos_fft_stage_neon(int32_t *z, size_t n, size_t span, size_t turn, int halve) {
    int32x4_t shift = vdupq_n_s32(-halve);
    for (size_t k = 0; 2 * k < span; k += 4) {
        complex32 w0 = twiddle_q18(k * turn), w1 = twiddle_q18((k + 1) * turn);
        complex32 w2 = twiddle_q18((k + 2) * turn), w3 = twiddle_q18((k + 3) * turn);
        int32x4_t w_re = {w0.re, w1.re, w2.re, w3.re}, w_im = {w0.im, w1.im, w2.im, w3.im};
        for (size_t i = 2 * k; i < n; i += 2 * span) {
            int32x4x2_t a = vld2q_s32(z + i), b = vld2q_s32(z + i + span);
            int32x4_t re = results(added(products(b.val[0], w_re), b.val[1], vnegq_s32(w_im)));
            int32x4_t im = results(added(products(b.val[0], w_im), b.val[1], w_re));
            int32x4x2_t sum = {{vrshlq_s32(a.val[0] + re, shift), vrshlq_s32(a.val[1] + im, shift)}};
            int32x4x2_t difference = {{vrshlq_s32(a.val[0] - re, shift), vrshlq_s32(a.val[1] - im, shift)}};
            vst2q_s32(z + i, sum);
            vst2q_s32(z + i + span, difference);
        }
    }
}

static inline int32x4_t with_eight(int32x4_t sum, const int8_t *weights, int32x4_t low, int32x4_t high) {
    int16x8_t wide = vmovl_s8(vld1_s8(weights));
    return vmlaq_s32(vmlaq_s32(sum, vmovl_s16(vget_low_s16(wide)), low), vmovl_high_s16(wide), high);
}

/* Four rows share each load of x. */
void stethos_dense_neon(const int8_t *weights, const int32_t *x, size_t columns, int32_t *sums, size_t rows) {
    for (; rows >= 4; rows -= 4, sums += 4, weights += 4 * columns) {
        int32x4_t a = vdupq_n_s32(0), b = a, c = a, d = a;
        for (size_t k = 0; k < columns; k += 8) {
            int32x4_t low = vld1q_s32(x + k), high = vld1q_s32(x + k + 4);
            a = with_eight(a, weights + k, low, high);
            b = with_eight(b, weights + columns + k, low, high);
            c = with_eight(c, weights + 2 * columns + k, low, high);
            d = with_eight(d, weights + 3 * columns + k, low, high);
        }
        vst1q_s32(sums, vld1q_s32(sums) + vpaddq_s32(vpaddq_s32(a, b), vpaddq_s32(c, d)));
    }
    stethos_dense_portable(weights, x, columns, sums, rows);
}

#endif
