/* Layers of a small network: int8 weights in Q6, activations in Q14 of at most 16, sums in Q20.
 * A model whose sums could overflow is refused before it gets here. */
#ifndef STETHOS_LAYER_H
#define STETHOS_LAYER_H

#include "kernels/fixed.h"
#include "kernels/inner.h"

#define ACTIVATION_BITS 14
#define WEIGHT_BITS 6

/* sums = bias + weights . x */
static inline void layer_sums(const int8_t *weights, const int8_t *bias, const int32_t *x, size_t columns,
                              int32_t *sums, size_t rows) {
    for (size_t row = 0; row < rows; row++) {
        sums[row] = shift_up(bias[row], ACTIVATION_BITS);
    }
    stethos_dense(weights, x, columns, sums, rows);
}

/* Turns sums into activations, in place. */
static inline void layer_rectify(int32_t *sums, size_t rows) {
    for (size_t row = 0; row < rows; row++) {
        sums[row] = clamp32(shift_down(sums[row], WEIGHT_BITS), 0, 16 << ACTIVATION_BITS);
    }
}

#endif
