#include "kernels/inner.h"

#include "kernels/fixed.h"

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
