#include "kernels/dilated.h"

#include "kernels/crc.h"
#include "kernels/layer.h"

enum { MAGIC = 0x314d5453 /* "STM1" */, AT_NAME = 4, FILE_HEADER = 20, LAYER_HEADER = 4, CRC_BYTES = 4 };
enum { BIAS_BITS = 10, MOST_ROW_SUM = 8000 }; /* times an activation of 2^18, plus a bias, is under 2^31 */
enum { LIMIT = 16 << ACTIVATION_BITS, OUTPUT_LIMIT = 64 << ACTIVATION_BITS };

/* A layer is its two sizes, an even number of int16 biases, then the weights. */
static size_t weights_offset(size_t rows) {
    return LAYER_HEADER + 2 * (rows + (rows & 1));
}

static bool rows_are_safe(const int8_t *weights, size_t rows, size_t columns) {
    for (size_t row = 0; row < rows; row++) {
        int32_t sum = 0;
        for (size_t k = 0; k < columns; k++) {
            sum += abs32(*weights++);
        }
        if (sum > MOST_ROW_SUM) {
            return false;
        }
    }
    return true;
}

bool stethos_dilated_check(const stethos_dilated_shape *shape, const char *name, const uint8_t *model, size_t size) {
    if (!model || (uintptr_t)model & 3 || size < FILE_HEADER + CRC_BYTES || get32(model) != MAGIC ||
        stethos_crc32(model, size - CRC_BYTES) != get32(model + size - CRC_BYTES)) {
        return false;
    }
    size_t at = AT_NAME;
    for (; at < FILE_HEADER; at++, name += *name != '\0') {
        if (model[at] != (uint8_t)*name) {
            return false;
        }
    }
    for (size_t layer = 0; layer <= shape->layers + 1u; layer++) {
        bool stem = layer == 0, head = layer > shape->layers;
        size_t rows = head ? shape->outputs : shape->width;
        size_t columns = stem ? shape->inputs : head ? shape->width : 2u * shape->width;
        size_t weights = at + weights_offset(rows), end = weights + rows * columns;
        if (end > size || get16(model + at) != rows || get16(model + at + 2) != columns ||
            !rows_are_safe((const int8_t *)model + weights, rows, columns)) {
            return false;
        }
        at = end;
    }
    return at + CRC_BYTES == size;
}

/* In: activations in Q14. Out: biases + weights . x, in Q20. Returns where the next layer lies. */
static inline const uint8_t *sums_of(const uint8_t *layer, const int32_t *x, size_t columns, int32_t *sums,
                                     size_t rows) {
    const uint8_t *bias = layer + LAYER_HEADER, *weights = layer + weights_offset(rows);
    for (size_t row = 0; row < rows; row++, bias += 2) {
        sums[row] = shift_up((int8_t)bias[1] * 256 + bias[0], ACTIVATION_BITS + WEIGHT_BITS - BIAS_BITS);
    }
    stethos_dense((const int8_t *)weights, x, columns, sums, rows);
    return weights + rows * columns;
}

STETHOS_VECTORISED void stethos_dilated_run(stethos_dilated *network, const stethos_dilated_shape *shape,
                                            const uint8_t *model, const int32_t *inputs_q14, int32_t *outputs_q14) {
    size_t width = shape->width;
    int32_t taps[2 * DILATED_MAX_WIDTH], sums[DILATED_MAX_WIDTH], *older = taps, *newer = taps + width;
    const uint8_t *layer = sums_of(model + FILE_HEADER, inputs_q14, shape->inputs, sums, width);
    for (size_t i = 0; i < width; i++) {
        newer[i] = clamp32(shift_down(sums[i], WEIGHT_BITS), -LIMIT, LIMIT);
    }
    int32_t *ring = network->past;
    for (size_t k = 0; k < shape->layers; ring += width * shape->dilations[k++]) {
        int32_t *slot = ring + width * network->oldest[k];
        network->oldest[k] = (uint8_t)(network->oldest[k] + 1 == shape->dilations[k] ? 0 : network->oldest[k] + 1);
        stethos_copy(older, slot, width);
        stethos_copy(slot, newer, width);
        layer = sums_of(layer, taps, 2 * width, sums, width);
        const int32_t *present = k < shape->leading ? older : newer;
        for (size_t i = 0; i < width; i++) {
            newer[i] = min32(present[i] + max32(shift_down(sums[i], WEIGHT_BITS), 0), LIMIT);
        }
    }
    sums_of(layer, newer, width, outputs_q14, shape->outputs);
    for (size_t i = 0; i < shape->outputs; i++) {
        outputs_q14[i] = clamp32(shift_down(outputs_q14[i], WEIGHT_BITS), -OUTPUT_LIMIT, OUTPUT_LIMIT);
    }
}
