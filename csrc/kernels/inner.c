#include "kernels/inner.h"

#include "kernels/twiddle.h"

void stethos_pair_portable(const int32_t *x, const stethos_filter_pair *pair, int32_t *first, int32_t *second,
                           size_t stride, size_t count) {
    size_t length = pair->length;
    for (size_t i = 0; i < count; i++, x += 2) {
        q18_sum a, b;
        q18_start(&a);
        q18_start(&b);
        for (size_t k = 0; k < length; k++) {
            q18_add(&a, x[k], pair->taps[2 * k]);
            q18_add(&b, x[k], pair->taps[2 * k + 1]);
        }
        first[i * stride] = q18_result(&a);
        second[i * stride] = q18_result(&b);
    }
}

int32_t stethos_dot_portable(const int32_t *x, const int32_t *taps_q18, size_t count) {
    q18_sum sum;
    q18_start(&sum);
    for (size_t k = 0; k < count; k++) {
        q18_add(&sum, x[k], taps_q18[k]);
    }
    return q18_result(&sum);
}

int32_t stethos_folded_dot_portable(const int32_t *oldest, const int32_t *newest, const int32_t *taps, size_t count) {
    q18_sum sum;
    q18_start(&sum);
    for (size_t k = 0; k < count; k++) {
        q18_add(&sum, oldest[k] + *(newest - k), taps[k]);
    }
    return q18_result(&sum);
}

int32_t stethos_short_dot_portable(const int32_t *oldest, const int32_t *newest, const int32_t *taps, size_t count) {
    uint32_t sum = 0;
    for (size_t k = 0; k < count; k++) {
        sum += (uint32_t)(oldest[k] + *(newest - k)) * (uint32_t)taps[k];
    }
    return (int32_t)sum;
}

void stethos_fft_stage_portable(int32_t *z, size_t n, size_t span, size_t turn, int halve) {
    for (size_t k = 0; 2 * k < span; k++) {
        complex32 w = twiddle_q18(k * turn);
        for (size_t i = 2 * k; i < n; i += 2 * span) {
            butterfly(z + i, z + i + span, rotate(z[i + span], z[i + span + 1], w), halve);
        }
    }
}

void stethos_dense_portable(const int8_t *weights, const int32_t *x, size_t columns, int32_t *sums, size_t rows) {
    for (size_t row = 0; row < rows; row++, weights += columns) {
        int32_t sum = sums[row];
        for (size_t k = 0; k < columns; k++) {
            sum += weights[k] * x[k];
        }
        sums[row] = sum;
    }
}

void stethos_moments_portable(const int32_t *x, size_t count, stethos_moments *moments) {
    int64_t sum = 0;
    uint64_t squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += x[i];
        squares += square_wide(x[i]);
    }
    moments->sum = sum;
    moments->squares = squares;
}

uint32_t stethos_weighted_logs_portable(const int32_t *x, size_t count, int dropped) {
    uint32_t eighths = 0;
    for (const int32_t *end = x + count; x < end; x++) {
        uint32_t v = (uint16_t)shift_down(abs32(*x), dropped);
        int whole = bit_length(v >> 1);
        uint32_t log_q10 = ((uint32_t)whole << 10) + (stethos_log2_q15[(uint8_t)(v << 8 >> whole)] >> 5);
        eighths += v * (((v * log_q10 >> 12) + 1) >> 1);
    }
    return eighths;
}

int32_t stethos_lms_filter_portable(const int32_t *weights_q29, const int16_t *x, size_t taps) {
    int32_t sum_q8 = 0;
    for (size_t k = 0; k < taps; k++) {
        sum_q8 += ((weights_q29[k] >> 16) * x[k] + (((weights_q29[k] & 0xffff) * x[k]) >> 16)) >> 5;
    }
    return sum_q8;
}

void stethos_lms_update(int32_t *weights, const int16_t *x, size_t taps, int32_t factor, int shift) {
    for (size_t k = 0; k < taps; k++) {
        weights[k] += shift_down(x[k] * factor, shift);
    }
}

int32_t stethos_lms_advance_portable(int32_t *weights, const int16_t *x, size_t taps, int32_t factor, int shift) {
    stethos_lms_update(weights, x, taps, factor, shift);
    return stethos_lms_filter_portable(weights, x + 1, taps);
}

void stethos_copy_portable(int32_t *restrict to, const int32_t *restrict from, size_t count) {
#ifdef __GNUC__
#pragma GCC unroll 4
#endif
    for (size_t i = 0; i < count; i++) {
        to[i] = from[i];
    }
}
