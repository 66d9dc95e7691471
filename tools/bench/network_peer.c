/* CMSIS-NN's fully connected layer with 16-bit activations, and ours with the same bias and rounding around it. */
#include "arm_nnfunctions.h"
#include "kernels/layer.h"

/* In: activations in Q10 and biases in Q16. Out: activations in Q10. */
void peer_layer(const int8_t *weights, const int16_t *x, int32_t columns, int16_t *out, int32_t rows,
                const int64_t *biases) {
    cmsis_nn_context context = {0};
    cmsis_nn_fc_params limits = {.activation = {0, 16 << 10}};
    cmsis_nn_per_tensor_quant_params scale = {1 << 30, 1 - WEIGHT_BITS};
    cmsis_nn_dims one = {.n = 1}, filter = {.n = columns}, output = {.c = rows};
    arm_fully_connected_s16(&context, &limits, &scale, &one, x, &filter, weights, &one, biases, &output, out);
}

/* In: activations in Q14 and biases in Q6. Out: activations in Q14. */
void our_layer(const int8_t *weights, const int32_t *x, size_t columns, int32_t *out, size_t rows,
               const int8_t *biases) {
    layer_sums(weights, biases, x, columns, out, rows);
    layer_rectify(out, rows);
}
