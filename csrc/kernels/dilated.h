/* A streaming network with a finite memory: a linear stem, layers that each look at two frames some
 * distance apart and add what they find to one of them, and a linear head. layer.h gives the formats.
 *
 * The weights are read in place from the bytes of a model file (docs/models.md), aligned to 4.
 */
#ifndef STETHOS_DILATED_H
#define STETHOS_DILATED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { DILATED_MAX_LAYERS = 8, DILATED_MAX_WIDTH = 56, DILATED_MAX_OUTPUTS = 32 };

typedef struct {
    uint8_t inputs, width; /* multiples of 8 */
    uint8_t outputs, layers;
    uint8_t leading;                       /* this many of the first layers look ahead, and the rest back */
    uint8_t dilations[DILATED_MAX_LAYERS]; /* in frames */
} stethos_dilated_shape;

/* Starts as zeros, but for `past`: width words for each frame of each dilation, which are zeros too. */
typedef struct {
    int32_t *past;
    uint8_t oldest[DILATED_MAX_LAYERS];
} stethos_dilated;

/* Whether `size` bytes are a whole model file of this name and shape, none of whose sums can overflow. */
bool stethos_dilated_check(const stethos_dilated_shape *shape, const char *name, const uint8_t *model, size_t size);

/* In: one frame's inputs, in Q14 and at most 16. Out: outputs in Q14, limited to 64. They describe the
 * frame that lies the sum of the leading dilations back. */
void stethos_dilated_run(stethos_dilated *network, const stethos_dilated_shape *shape, const uint8_t *model,
                         const int32_t *inputs_q14, int32_t *outputs_q14);

#endif
