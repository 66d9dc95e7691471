/* How the trained models lie in memory. weights.c is generated to fit, and pipelines/ reads both. */
#ifndef STETHOS_LAYOUTS_H
#define STETHOS_LAYOUTS_H

#include "kernels/dilated.h"

enum { MAX_BANDS = 32 };

/* The STFT and the network of a `dilated` method. It is fixed: a model file brings only weights. */
typedef struct {
    uint16_t size, past; /* the window's length; the words that the network remembers */
    uint8_t bands, slow_shift;
    uint16_t edges[MAX_BANDS + 1]; /* the first bin of each band, then one past the last */
    stethos_dilated_shape network;
} stethos_model_shape;

/* A shipped model. Builds with STETHOS_EXTERNAL_MODELS leave its bytes out, and a board reads them
 * from a file that holds every model in turn, each padded to a multiple of 8. */
typedef struct stethos_model {
    const void *built_in;
    uint32_t at, size, crc;           /* in that file */
    const stethos_model_shape *shape; /* NULL for one that a user's model cannot replace */
} stethos_model;

#ifdef STETHOS_EXTERNAL_MODELS
#define BUILT_IN(bytes) NULL
#else
#define BUILT_IN(bytes) (bytes)
#endif

#endif
