/* How the models of the `network` methods lie in memory. networks.c is generated to fit. */
#ifndef STETHOS_LEGACY_LAYOUTS_H
#define STETHOS_LEGACY_LAYOUTS_H

#include "pipelines/spectra.h"

/* The mask of a `network` method. Weights are int8 in Q6, a row for each unit, as kernels/layer.h takes them. */
enum {
    MASK_MAX_BANDS = 24,
    MASK_LOCAL = 24, /* features of a band */
    MASK_CONTEXT = 16,
    MASK_HIDDEN = 24,
    MASK_NARROW = 8,
};

enum { MASK_NEAR, MASK_MID, MASK_FAR, MASK_LAGS }; /* the distances at which it looks back and ahead */

/* No pointers and no padding, so that a board can read one from a file. Its size is a multiple of 8. */
typedef struct stethos_mask_model {
    uint32_t size; /* a word, so that the weights are aligned */
    uint16_t bands, slow_shift;
    uint16_t lags[MASK_LAGS]; /* in frames */
    uint16_t edges[MASK_MAX_BANDS + 1];
    int8_t context[MASK_CONTEXT * 3 * MASK_MAX_BANDS], context_bias[MASK_CONTEXT];
    int8_t spread[MASK_HIDDEN * MASK_CONTEXT], local[MASK_HIDDEN * MASK_LOCAL], band_bias[MASK_MAX_BANDS * MASK_HIDDEN];
    int8_t narrow[MASK_NARROW * MASK_HIDDEN], narrow_bias[MASK_NARROW], gain[MASK_NARROW], gain_bias[8];
} stethos_mask_model;

/* The classifier of texture.h, with the same scaling. */
enum { TEXTURE_FEATURES = 96, NOISE_HIDDEN = 24 };

typedef struct {
    int32_t centre_q6[TEXTURE_FEATURES]; /* words, so that the weights are aligned */
    int8_t hidden[NOISE_HIDDEN * TEXTURE_FEATURES], hidden_bias[NOISE_HIDDEN], score[NOISE_HIDDEN], score_bias[8];
} stethos_noise_network;

#endif
