#include "kernels/svm.h"

#include "kernels/fixed.h"
#include "kernels/intmath.h"

static int32_t narrow(int64_t x) {
    return x > INT32_MAX ? INT32_MAX : x < -INT32_MAX ? -INT32_MAX : (int32_t)x;
}

int32_t stethos_svm_score(const stethos_svm *svm, const int32_t *x_q14) {
    const int16_t *vector = svm->vectors_q12;
    int64_t sum_q32 = 1 << 15;
    for (uint32_t i = 0; i < svm->count; i++, vector += svm->features) {
        uint64_t distance_q28 = 1 << 11;
        for (uint32_t k = 0; k < svm->features; k++) {
            distance_q28 += square_wide(x_q14[k] - 4 * vector[k]);
        }
        int32_t exponent_q16 = narrow((mul_wide((int32_t)(distance_q28 >> 12), svm->gamma_q16) + (1 << 15)) >> 16);
        sum_q32 += mul_wide(svm->weights_q16[i], stethos_exp2_negative(exponent_q16));
    }
    return narrow((sum_q32 >> 16) + svm->bias_q16);
}
