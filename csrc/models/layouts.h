/* How the trained models lie in memory. weights.c is generated to fit, and pipelines/ reads both. */
#ifndef STETHOS_LAYOUTS_H
#define STETHOS_LAYOUTS_H

#include "kernels/dilated.h"

enum { LISTENER_MAX_BANDS = 32 };

/* The STFT and the network of a `dilated` method. It is fixed: a model file brings only weights. */
typedef struct {
    uint16_t size, past; /* the window's length; the words that the network remembers */
    uint8_t bands, slow_shift;
    uint16_t edges[LISTENER_MAX_BANDS + 1]; /* the first bin of each band, then one past the last */
    stethos_dilated_shape network;
} stethos_listener_shape;

/* A shipped model. Builds with STETHOS_EXTERNAL_MODELS leave its bytes out, and a board reads them
 * from a file that holds every model in turn, each padded to a multiple of 8. */
typedef struct stethos_model {
    const void *built_in;
    uint32_t at, size, crc;              /* in that file */
    const stethos_listener_shape *shape; /* NULL for one that a user's model cannot replace */
} stethos_model;

#ifdef STETHOS_EXTERNAL_MODELS
#define BUILT_IN(bytes) NULL
#else
#define BUILT_IN(bytes) (bytes)
#endif

/* The mask of a `network` method. Weights are int8 in Q6, a row for each unit, as kernels/layer.h takes them. */
enum {
    MASK_OVERLAP = 4,
    MASK_MAX_BANDS = 24,
    MASK_MAX_AHEAD = 7,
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

/* The classifier of noise_features.h's texture, with the same scaling. */
enum { TEXTURE_FEATURES = 96, NOISE_HIDDEN = 24 };

typedef struct {
    int32_t centre_q6[TEXTURE_FEATURES]; /* words, so that the weights are aligned */
    int8_t hidden[NOISE_HIDDEN * TEXTURE_FEATURES], hidden_bias[NOISE_HIDDEN], score[NOISE_HIDDEN], score_bias[8];
} stethos_noise_network;

#endif
