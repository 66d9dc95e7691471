/* AVX2 forms of inner.h. */
#include "kernels/inner.h"

#ifdef STETHOS_FORM_AVX2

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define INLINE static inline __attribute__((always_inline)) AVX2

INLINE __m256i load(const int32_t *x) {
    return _mm256_loadu_si256((const __m256i *)(const void *)x);
}

/* A 32 x 32 -> 64 multiply reads every other lane, which is the decimation. `groups` times four
 * windows are done at once, so that each tap is loaded once for them all. */
INLINE void pair_groups(const int32_t *x, const stethos_filter_pair *pair, int32_t *first, int32_t *second,
                        size_t stride, size_t groups) {
    __m256i a[4], b[4];
    for (size_t g = 0; g < groups; g++) {
        a[g] = b[g] = _mm256_set1_epi64x(1 << 17);
    }
    for (size_t k = 0; k < pair->length; k++) {
        __m256i tap_a = _mm256_set1_epi32(pair->taps[2 * k]), tap_b = _mm256_set1_epi32(pair->taps[2 * k + 1]);
        for (size_t g = 0; g < groups; g++) {
            __m256i samples = load(x + 8 * g + k);
            a[g] = _mm256_add_epi64(a[g], _mm256_mul_epi32(samples, tap_a));
            b[g] = _mm256_add_epi64(b[g], _mm256_mul_epi32(samples, tap_b));
        }
    }
    for (size_t g = 0; g < groups; g++) {
        __m256i both = _mm256_blend_epi32(_mm256_srli_epi64(a[g], 18), _mm256_slli_epi64(b[g], 14), 0xaa);
        if (stride == 2) {
            _mm256_storeu_si256((__m256i *)(void *)(first + 8 * g), both);
        } else {
            both = _mm256_permutevar8x32_epi32(both, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
            _mm_storeu_si128((__m128i *)(void *)(first + 4 * g), _mm256_castsi256_si128(both));
            _mm_storeu_si128((__m128i *)(void *)(second + 4 * g), _mm256_extracti128_si256(both, 1));
        }
    }
}

AVX2 void stethos_pair_avx2(const int32_t *x, const stethos_filter_pair *pair, int32_t *first, int32_t *second,
                            size_t stride, size_t count) {
    size_t i = 0;
    for (; i + 16 <= count; i += 16) {
        pair_groups(x + 2 * i, pair, first + i * stride, second + i * stride, stride, 4);
    }
    for (; i + 4 <= count; i += 4) {
        pair_groups(x + 2 * i, pair, first + i * stride, second + i * stride, stride, 1);
    }
    if (i < count) {
        stethos_pair_portable(x + 2 * i, pair, first + i * stride, second + i * stride, stride, count - i);
    }
}

AVX2 void stethos_dense_avx2(const int8_t *weights, const int32_t *x, size_t columns, int32_t *sums, size_t rows) {
    for (; rows >= 4; rows -= 4, sums += 4, weights += 4 * columns) {
        __m256i row[4] = {{0}};
        for (size_t k = 0; k < columns; k += 8) {
            for (size_t r = 0; r < 4; r++) {
                __m128i bytes = _mm_loadl_epi64((const __m128i *)(const void *)(weights + r * columns + k));
                row[r] = _mm256_add_epi32(row[r], _mm256_mullo_epi32(_mm256_cvtepi8_epi32(bytes), load(x + k)));
            }
        }
        __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(row[0], row[1]), _mm256_hadd_epi32(row[2], row[3]));
        __m128i four = _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
        __m128i *out = (__m128i *)(void *)sums;
        _mm_storeu_si128(out, _mm_add_epi32(four, _mm_loadu_si128(out)));
    }
    stethos_dense_portable(weights, x, columns, sums, rows);
}

AVX2 void stethos_moments_avx2(const int32_t *x, size_t count, stethos_moments *moments) {
    __m256i sum = _mm256_setzero_si256(), squares = sum;
    size_t whole = count & ~(size_t)3;
    for (size_t i = 0; i < whole; i += 4) {
        __m256i wide = _mm256_cvtepi32_epi64(_mm_loadu_si128((const __m128i *)(const void *)(x + i)));
        sum = _mm256_add_epi64(sum, wide);
        squares = _mm256_add_epi64(squares, _mm256_mul_epi32(wide, wide));
    }
    stethos_moments_portable(x + whole, count - whole, moments);
    moments->sum += sum[0] + sum[1] + sum[2] + sum[3];
    moments->squares += (uint64_t)(squares[0] + squares[1] + squares[2] + squares[3]);
}

#endif
